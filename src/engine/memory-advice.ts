// What to say of a model that does not fit. The engine refuses with it, and the extension asks with it.
import { formatBytes } from '../common/limits';
import type { ModelChoice } from '../common/settings';
import type { ModelPlan } from './protocol';

const LIMITS = {
  machine: 'is available',
  gpu: 'is available on the GPU',
  editor: 'is available within the 16 GiB that desktop VS Code gives a process',
};

/** `remedy` is undefined if no precision would fit. */
export function describeShortage(
  { memoryBytes, availableBytes, limitedBy, precisions }: ModelPlan,
  { id, precision }: ModelChoice,
): { fault: string; remedy?: string } {
  const need = `${id} needs about ${formatBytes(memoryBytes[precision])} of memory at ${precision}`;
  const smaller = precisions.find((other) => memoryBytes[other] <= availableBytes);
  return {
    fault: `${need}, and ${formatBytes(availableBytes)} ${LIMITS[limitedBy]}.`,
    remedy: smaller && `At ${smaller} it needs ${formatBytes(memoryBytes[smaller])}`,
  };
}

/** Set to 1, it lets the engine load a model that does not fit. */
export const LOAD_ANYWAY = 'DECODE_LENS_LOAD_ANYWAY';
