// Welleck et al. 2020, "Consistency of a Recurrent Language Model With Respect to Incomplete Decoding".
// A text goes on with probability α, the product over its tokens of (1 − ε) sigmoid(gate x).
// The self-terminating softmax as a model's own output. Earlier layers keep the ordinary one.
import {
  TOP_COUNT,
  type LanguageModel,
  type LensOutput,
  type LensRequest,
} from '../../decoding/language-model';
import { highest } from '../../decoding/selection';
import { dot } from '../../decoding/vector-math';
import type { Tensors } from '../runtime/matmul';
import type { AdapterInput } from './continuous-cache';

export interface Gate {
  /** The first takes all the probability of ending. */
  endTokens: readonly number[];
  /** log α at the token that has this last state. */
  logAlive(state: Float32Array): number;
}

/** Finite, as every number in a trace is. */
const IMPOSSIBLE = -1e4;

export function withEndGate(model: LanguageModel, gate: Gate): LanguageModel {
  const isOutput = ({ layer, norm = true }: LensRequest): boolean => layer === model.layers && norm;
  return {
    ...model,
    async predict({ lensRequests, valleyLogits, ...query }, signal) {
      // The gate changes the final entropy, and so the valley: any layer that could be the valley needs its logits.
      const asked = lensRequests.map((request, index) => {
        if (isOutput(request)) return { layer: request.layer, logits: true };
        return valleyLogits?.includes(index) ? { ...request, logits: true } : request;
      });
      const prediction = await model.predict({ ...query, lensRequests: asked }, signal);
      const logAlive = gate.logAlive(prediction.states.at(-1)!);
      return {
        ...prediction,
        lensOutputs: prediction.lensOutputs.map((output, index) =>
          isOutput(lensRequests[index])
            ? gated(output.logits!, gate.endTokens, logAlive, lensRequests[index])
            : output,
        ),
      };
    },
  };
}

function gated(
  logits: Float32Array,
  endTokens: readonly number[],
  logAlive: number,
  lensRequest: LensRequest,
): LensOutput {
  const { temperature = 1, target } = lensRequest;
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

function spreadOf(logits: Float32Array): Pick<LensOutput, 'entropy' | 'logSumExp'> {
  let [max, total, moment] = [-Infinity, 0, 0];
  for (let id = 0; id < logits.length; id++) if (logits[id] > max) max = logits[id];
  for (let id = 0; id < logits.length; id++) {
    const mass = Math.exp(logits[id] - max);
    total += mass;
    if (mass > 0) moment += mass * (logits[id] - max);
  }
  return { entropy: Math.log(total) - moment / total, logSumExp: max + Math.log(total) };
}

export function gateLogit(tensors: Tensors, { features }: AdapterInput): number {
  return tensors['gate.bias'].data[0] + dot(tensors['gate.weight'].data, features);
}

/** What one token adds to log α. */
export function logGoingOn(logit: number, epsilon: number): number {
  return Math.log1p(-epsilon) + Math.min(0, logit) - Math.log1p(Math.exp(-Math.abs(logit)));
}

/** log(1 − α) */
export function logEnding(logAlive: number): number {
  return Math.log(-Math.expm1(logAlive));
}
