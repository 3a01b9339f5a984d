// What to tell the user when a device cannot run a model.
import { InputError } from '../../common/errors';
import type { Provider } from '../runtime/session';
import { HalfPrecisionError } from './half-precision';
import { whatProviderLacks } from './nvidia';
import { GPU_NEEDS, gpusOn, lacksHalfPrecision, runtimeCause } from './platform';
import { findCudaProvider } from './runtime-folder';

const SET_UP_CUDA =
  "ONNX Runtime's CUDA provider is not set up. Run Set Up CUDA in VS Code, or decode-lens setup-cuda";

/** Why the device cannot work here, if that shows without trying it. */
export function knownObstacle(provider: Provider): string | undefined {
  if (provider === 'cpu') return undefined;
  if (!gpusOn(process).includes(provider)) return GPU_NEEDS[provider];
  return provider === 'cuda' && !findCudaProvider() ? SET_UP_CUDA : undefined;
}

/** The cause and the way out, without a last full stop. */
export async function describeFault(provider: Provider, error: unknown): Promise<string> {
  if (error instanceof InputError) return error.message.replace(/\.$/, '');
  if (lacksHalfPrecision(error)) return 'Its driver has no 16-bit floats. Use another precision than fp16';
  const cudaProvider = provider === 'cuda' && findCudaProvider();
  const known = knownObstacle(provider) ?? (cudaProvider && (await whatProviderLacks(cudaProvider)));
  if (known) return known;
  const cause = runtimeCause(error).replace(/\.$/, '');
  return provider === 'cpu' ? cause : `${cause}. ${GPU_NEEDS[provider]}`;
}

/** For a device that the user named. `otherPrecisions` are those to use in place of fp16. */
export async function deviceError(
  provider: Provider,
  error: unknown,
  otherPrecisions: string,
): Promise<unknown> {
  if (error instanceof HalfPrecisionError || lacksHalfPrecision(error)) {
    const fault = error instanceof HalfPrecisionError ? error.message : 'has no 16-bit floats in its driver';
    return new InputError(
      `The device ${provider} ${fault}. Use the precision ${otherPrecisions}.`,
      'select-model',
    );
  }
  if (provider === 'cpu' || error instanceof InputError) return error;
  const fault = await describeFault(provider, error);
  return new InputError(
    `The device ${provider} could not run this model. ${fault}; or choose the device cpu or auto.`,
    fault === SET_UP_CUDA ? 'setup-cuda' : undefined,
  );
}
