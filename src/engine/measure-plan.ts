import { softThinking } from '../decoding/stages/soft-thinking';
import type { Run, Trace } from '../formats/trace';
import { positionsWithoutLayers } from '../trace/missing-layers';
import { findRun, givenToken, isSameReader, modelOf, tokensOf } from '../trace/runs';
import type { MeasureRequest } from './protocol';

export type MeasurePlan = Pick<MeasureRequest, 'reader' | 'runs'>;

/** The runs that hold some of this one's whole text, itself first. */
export function ownersOf(trace: Trace, run: Run): Run[] {
  const owners = [run];
  for (let link = run; link.parent !== null;) {
    link = findRun(trace, link.parent);
    if (link.start < owners.at(-1)!.start) owners.push(link);
  }
  return owners;
}

/** What these runs lack, as one job's work for each model and lens that made some of them. */
export function planMeasuring(trace: Trace, runs: readonly Run[]): MeasurePlan[] {
  const plans: MeasurePlan[] = [];
  for (const whole of runs) {
    const positions = positionsWithoutLayers(whole);
    if (positions.length === 0) continue;
    const reader = modelOf(trace, whole);
    let plan = plans.find((other) => isSameReader(other.reader, reader));
    if (!plan) plans.push((plan = { reader, runs: [] }));
    const wanted = new Set(positions);
    const tokens = tokensOf(trace, whole).map((token, at) => (wanted.has(at) ? token : givenToken(token)));
    const { id, start, strategy, seed, row, sample, edits, rereads, windowStart, finish } = whole;
    const run = { id, start, strategy, seed, row, sample, edits, rereads, windowStart, finish };
    plan.runs.push({ run, tokens, positions });
  }
  return plans;
}

/** Soft tokens are not stored, so only the run's strategy can make them again. */
export function needsStrategy({ strategy, rereads }: Pick<Run, 'strategy' | 'rereads'>): boolean {
  return !rereads && strategy !== null && strategy.includes(softThinking.name);
}
