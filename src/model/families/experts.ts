// What the descriptions of all mixtures of experts share.
import { InputError } from '../../common/errors';
import type { DenseMlp, Experts, Projection } from './architecture';
import { size } from './config';

export const expertCountSchema = size.max(1024);

/** For the families in which Transformers takes either spelling. */
export function expertCountOf(
  { num_experts: first, num_local_experts: second }: { num_experts?: number; num_local_experts?: number },
  byDefault: number,
): number {
  if (first !== undefined && second !== undefined && first !== second) {
    throw new InputError(
      `config.json sets num_experts to ${first} and num_local_experts to ${second}. Restore the published file.`,
    );
  }
  return first ?? second ?? byDefault;
}

/** One expert for each output of the router. */
export function routedExperts(
  router: Projection,
  chosen: number,
  expert: (index: number) => DenseMlp,
): Experts {
  if (chosen > router.outputs) {
    throw new InputError(
      `config.json gives each token ${chosen} of ${router.outputs} experts. Restore the published file.`,
    );
  }
  return {
    kind: 'experts',
    router: { logits: { ...router, exact: true } },
    chosen,
    normalise: true,
    experts: Array.from({ length: router.outputs }, (_, index) => expert(index)),
  };
}
