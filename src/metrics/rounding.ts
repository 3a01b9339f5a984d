// Numbers that one model gave twice for one text, and that should be equal. Below fp32 they need not be.
import { precisionLabel } from '../common/precision';
import type { ModelInfo } from '../formats/trace';

/** In nats. A smaller difference does not show in a chart. */
const NOTICEABLE = 0.1;

/** Each list has a value in nats for each layer. `subject` begins the sentence. */
export function roundingWarning(
  subject: string,
  model: ModelInfo,
  a: readonly number[] | undefined,
  b: readonly number[] | undefined,
): string | undefined {
  if (model.precision === 'fp32' || !a || !b) return undefined;
  const gap = Math.max(...a.map((value, layer) => Math.abs(value - b[layer])));
  if (!(gap > NOTICEABLE)) return undefined;
  return (
    `${subject} by up to ${gap.toFixed(2)} nats. At ${precisionLabel(model)}, rounding depends on the device, ` +
    'on which tokens run together and on the release. Use fp32 for numbers that repeat.'
  );
}
