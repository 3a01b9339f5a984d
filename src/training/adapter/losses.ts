// Every objective is a sum of terms, each a function of one token's log-probability at one position.
import { insideRepeats } from '../../metrics/loops';
import { seqRep } from '../../metrics/repetition';
import { mean, sum } from '../../metrics/statistics';
import type { AdapterInput } from '../../model/adapters/continuous-cache';
import type { TrainingPosition } from './texts';

/** A loss, and its derivative by the log-probability. */
type Curve = (logprob: number) => { loss: number; slope: number };

export interface Example {
  input: AdapterInput;
  terms: { id: number; weight: number; curve: Curve }[];
}

/** The model's own tokens, each with the input that predicted it. */
export interface Continuation {
  ids: number[];
  inputs: AdapterInput[];
}

const GRAM = 4;
/** Below this, 1 − p is mostly the rounding of a 32-bit p. */
const LEAST_REST = 1e-5;

const likelihood: Curve = (logprob) => ({ loss: -logprob, slope: -1 });

/** Welleck et al. 2020, "Neural Text Generation with Unlikelihood Training": −log(1 − p). */
const unlikelihood: Curve = (logprob) => {
  const rest = Math.max(LEAST_REST, -Math.expm1(logprob));
  return { loss: -Math.log(rest), slope: Math.exp(logprob) / rest };
};

/** Jiang et al. 2020, "TLDR: Token Loss Dynamic Reweighting". The gradient goes through the weight too. */
function reweighted(gamma: number): Curve {
  return (logprob) => {
    const angle = Math.PI * Math.exp(logprob);
    const weight = (Math.cos(angle) + 1) ** gamma;
    const weightSlope = -gamma * weight * angle * Math.tan(angle / 2);
    return { loss: -weight * logprob, slope: -weight - weightSlope * logprob };
  };
}

/** Likelihood, reweighted if there is a `gamma`, and with `alpha` unlikelihood of every other token so far. */
export function tokenExamples(
  positions: readonly TrainingPosition[],
  { gamma, alpha }: { gamma?: number; alpha?: number } = {},
): Example[] {
  const curve = gamma === undefined ? likelihood : reweighted(gamma);
  return positions.map(({ ids, position, input }) => {
    const target = ids[position + 1];
    const terms = [{ id: target, weight: 1 / positions.length, curve }];
    if (alpha) {
      for (const id of new Set(ids.slice(0, position + 1)))
        if (id !== target) terms.push({ id, weight: alpha / positions.length, curve: unlikelihood });
    }
    return { input, terms };
  });
}

/** Unlikelihood of each token that is part of a 4-gram which its continuation has had before. */
export function sequenceExamples(continuations: readonly Continuation[], sequenceWeight: number): Example[] {
  const weight = sequenceWeight / sum(continuations.map(({ ids }) => ids.length));
  return continuations.flatMap(({ ids, inputs }) =>
    insideRepeats(ids, GRAM).flatMap((isRepeat, at) =>
      isRepeat ? { input: inputs[at], terms: [{ id: ids[at], weight, curve: unlikelihood }] } : [],
    ),
  );
}

/** Lagutin et al. 2021, "Implicit Unlikelihood Training", algorithm 2. */
export function policyExamples(continuations: readonly Continuation[], policyWeight: number): Example[] {
  const rewards = continuations.map(({ ids }) => 1 - (seqRep(ids, GRAM) ?? 0));
  const baseline = mean(rewards);
  return continuations.flatMap(({ ids, inputs }, index) => {
    const weight = (policyWeight * (rewards[index] - baseline)) / continuations.length / ids.length;
    return ids.map((id, at) => ({ input: inputs[at], terms: [{ id, weight, curve: likelihood }] }));
  });
}
