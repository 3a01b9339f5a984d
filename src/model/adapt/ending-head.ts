// The self-terminating softmax as a model's own output. Earlier layers keep the ordinary one.
import { TOP_COUNT, type Reading, type View } from '../../decoding/language-model';
import { highest } from '../../decoding/selection';
import type { Head } from '../head';
import { logEnding } from './gate';

export interface Gate {
  layers: number;
  /** The first takes all the probability of ending. */
  endTokens: readonly number[];
  /** log α at the token that has these states. */
  logAlive(states: readonly Float32Array[]): number;
}

/** Finite, as every number in a trace is. */
const IMPOSSIBLE = -1e4;

export function ending(head: Head, gate: Gate): Head {
  const isOutput = ({ layer, norm = true }: View): boolean => layer === gate.layers && norm;
  return {
    ...head,
    async read(questions) {
      // The gate changes the final entropy, and so the valley: any of its views may need its logits.
      const asked = questions.map(({ states, views, valleyLogits }) => ({
        states,
        views: views.map((view, index) => {
          if (isOutput(view)) return { layer: view.layer, logits: true };
          return valleyLogits?.includes(index) ? { ...view, logits: true } : view;
        }),
      }));
      return (await head.read(asked)).map((readings, at) => {
        const { states, views } = questions[at];
        return readings.map((reading, index) =>
          isOutput(views[index])
            ? gated(reading.logits!, gate.endTokens, gate.logAlive(states), views[index])
            : reading,
        );
      });
    },
  };
}

function gated(logits: Float32Array, endTokens: readonly number[], logAlive: number, view: View): Reading {
  const { temperature = 1, target } = view;
  for (const id of endTokens) logits[id] = -Infinity;
  const shift = logAlive - spreadOf(logits).logSumExp;
  for (let id = 0; id < logits.length; id++) logits[id] = (logits[id] + shift) / temperature;
  for (const id of endTokens) logits[id] = (logAlive + IMPOSSIBLE) / temperature;
  logits[endTokens[0]] = logEnding(logAlive) / temperature;

  const topIds = highest(logits, Math.min(TOP_COUNT, logits.length));
  return {
    ...spreadOf(logits),
    topIds,
    topLogits: topIds.map((id) => logits[id]),
    logits: logits.slice(),
    targetRank:
      target === undefined
        ? undefined
        : logits.reduce((rank, logit) => rank + Number(logit > logits[target]), 1),
    logitOf: (id) => logits[id],
  };
}

function spreadOf(logits: Float32Array): Pick<Reading, 'entropy' | 'logSumExp'> {
  let [max, total, moment] = [-Infinity, 0, 0];
  for (let id = 0; id < logits.length; id++) if (logits[id] > max) max = logits[id];
  for (let id = 0; id < logits.length; id++) {
    const mass = Math.exp(logits[id] - max);
    total += mass;
    if (mass > 0) moment += mass * (logits[id] - max);
  }
  return { entropy: Math.log(total) - moment / total, logSumExp: max + Math.log(total) };
}
