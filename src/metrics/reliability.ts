// Calibration of whole answers, after "Revisiting Greedy Decoding for Visual Question Answering". q is an
// answer's probability under the model, and p the accuracy of the answers in its confidence bin.
import { confidenceBin, GRID_BINS } from '../formats/calibration-bins';
import type { ReliabilityBin } from '../formats/score';
import { range } from './statistics';

export interface ScoredAnswer {
  /** Above 0. Null if the output holds no answer. */
  confidence: number | null;
  right: boolean;
}

export interface Calibration {
  /** The share of outputs that hold an answer. The means below are over those. */
  answered: number;
  /** E[q] */
  confidence: number;
  /** E|q − p| */
  ece: number;
  /** E[(q − p)² / q] */
  brier: number;
  /** E[(1 + q²) / 2q] − brier / 2, in a form in which nothing large cancels. */
  ceiling: number;
  bins: ReliabilityBin[];
}

/** Null if no output holds an answer. */
export function calibrationOf(
  verdicts: readonly ScoredAnswer[],
  weightOf: (index: number) => number = () => 1,
): Calibration | null {
  const bins = range(GRID_BINS).map(() => ({ count: 0, mass: 0, hits: 0 }));
  let [outputs, answers, mass, ece, brier, ceiling] = [0, 0, 0, 0, 0, 0];
  verdicts.forEach(({ confidence: q, right }, index) => {
    const weight = weightOf(index);
    outputs += weight;
    if (q === null) return;
    const bin = bins[confidenceBin(q)];
    bin.count += weight;
    bin.mass += weight * q;
    bin.hits += weight * Number(right);
  });
  verdicts.forEach(({ confidence: q }, index) => {
    const weight = weightOf(index);
    if (q === null || weight === 0) return;
    const { hits, count } = bins[confidenceBin(q)];
    const p = hits / count;
    answers += weight;
    mass += weight * q;
    ece += weight * Math.abs(q - p);
    brier += (weight * (q - p) ** 2) / q;
    ceiling += weight * (p + (1 - p * p) / (2 * q));
  });
  if (answers === 0) return null;
  return {
    answered: answers / outputs,
    confidence: mass / answers,
    ece: ece / answers,
    brier: brier / answers,
    ceiling: ceiling / answers,
    bins: bins.flatMap(({ count, mass, hits }, bin) => {
      const edges = { from: bin / GRID_BINS, to: (bin + 1) / GRID_BINS };
      return count > 0 ? [{ ...edges, count, confidence: mass / count, accuracy: hits / count }] : [];
    }),
  };
}

/**
 * G₁ and G₂ of Theorem 3.1: a floor under greedy's accuracy, less a ceiling over the other strategy's. An
 * output with no answer is known to be wrong, so it adds nothing to either.
 */
export function greedyMargins(greedy: Calibration, other: Calibration): [number, number] {
  const floor = greedy.answered * (greedy.confidence - greedy.ece);
  return [floor - other.answered * (other.confidence + other.ece), floor - other.answered * other.ceiling];
}
