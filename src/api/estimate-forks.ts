import type { ForkPlan } from '../causes/types';
import type { Trace } from '../formats/trace';
import { checkArgument } from './arguments';
import { planRunForks } from './cause-calls';
import type { ForksOptions } from './cause-options';
import { forksOptionsSchema } from './cause-schemas';
import { checkedCopy } from './trace-argument';

/**
 * Tells where `Model.forks` would resample and what that would cost. It needs no model.
 *
 * @param trace The trace that holds the reply.
 * @param options As for `Model.forks`.
 * @returns The points, and the numbers of samples and tokens.
 * @example
 * ```js
 * import { estimateForks, loadModel } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums');
 * const trace = await model.generate('70+15+49=', { chat: true }).finalTrace();
 * console.log(estimateForks(trace, { samples: 10, points: 2 }).cost.samples);
 * // Prints: 20
 * ```
 */
export function estimateForks(trace: Trace, options: ForksOptions = {}): ForkPlan {
  const base = checkedCopy('estimateForks: trace', trace);
  return planRunForks(base, checkArgument('estimateForks: options', forksOptionsSchema, options));
}
