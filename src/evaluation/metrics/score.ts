import { setImmediate } from 'node:timers/promises';
import type { MetricSettings } from '../../formats/metric-settings';
import type { Difference, Score } from '../../formats/score';
import { adjust, chancesOf, intervalOf, poissonCounts, upperHalf } from './bootstrap';
import type {
  Corpus,
  Estimator,
  Measure,
  MeasureContext,
  Measured,
  Measurements,
  Metric,
  Need,
  Sample,
  ScoreContext,
} from './metric';

const MINIMUM_ROWS = 30;

export interface Scored {
  /** By metric name, in the order asked for. */
  scores: Record<string, Score>;
  /** Each metric on every resample, for `pairedDifference`. NaN where it had no value. Not for storing. */
  replicates: Record<string, number[]>;
}

/** Scores one group, such as a strategy, from stored measurements. The order of the rows does not matter. */
export async function scoreGroup(
  metrics: readonly Metric[],
  group: readonly Measured[],
  context: ScoreContext,
): Promise<Scored> {
  const { corpus, rows } = corpusOf(group, context);
  const scored: Scored = { scores: {}, replicates: {} };
  const estimators = new Map<Metric, Estimator>();
  for (const metric of metrics) {
    await breathe(context);
    const count = new Set(corpus.entries(metric.measure).map(({ slot }) => slot)).size;
    const estimator = count > 0 ? await metric.estimate(corpus) : 'It does not apply to these texts.';
    if (typeof estimator === 'string') {
      scored.scores[metric.name] = { value: null, rows: count, note: estimator };
      continue;
    }
    const score = scoreOf(metric, estimator, corpus.everyRow, count);
    scored.scores[metric.name] = score;
    if (score.value !== null && count > 1) estimators.set(metric, estimator);
  }

  const replicates = await replicate([...estimators.values()], rows, context);
  [...estimators].forEach(([metric, estimator], index) => {
    const score = scored.scores[metric.name];
    scored.replicates[metric.name] = adjust(replicates[index], score.value!, metric, estimator);
    const interval = intervalOf(scored.replicates[metric.name]);
    if (interval) score.interval = interval;
  });
  return scored;
}

/** The first group's value minus the second's, over the same resamples of the rows. Null if either has none. */
export function pairedDifference(name: string, first: Scored, second: Scored): Difference | null {
  const [a, b] = [first.scores[name]?.value, second.scores[name]?.value];
  if (typeof a !== 'number' || typeof b !== 'number') return null;
  const others = second.replicates[name] ?? [];
  const interval = intervalOf((first.replicates[name] ?? []).map((value, draw) => value - others[draw]));
  return { value: a - b, ...(interval && { interval }) };
}

function scoreOf(metric: Metric, estimator: Estimator, everyRow: Uint8Array, rows: number): Score {
  const value = estimator.statistic(everyRow);
  if (value === null || !Number.isFinite(value)) {
    return { value: null, rows, note: 'The texts are too short or too few for it.' };
  }
  const { name, minimumRows = MINIMUM_ROWS } = metric;
  const tooSmall = `Too few rows to rank by ${name}: ${rows}, where it needs ${minimumRows.toLocaleString('en')}.`;
  return { value, rows, ...(rows < minimumRows && { tooSmall }), ...estimator.details };
}

/** One resample at a time, so that memory does not grow with rows × resamples. */
async function replicate(
  estimators: readonly Estimator[],
  rows: readonly number[],
  context: ScoreContext,
): Promise<number[][]> {
  const { seed, resamples } = context.settings;
  const replicates = estimators.map((): number[] => []);
  for (let draw = 0; draw < resamples && estimators.length > 0; draw++) {
    if (draw % 16 === 0) await breathe(context);
    const chances = chancesOf(rows, seed, draw);
    const counts = poissonCounts(chances);
    let half: Uint8Array | undefined;
    estimators.forEach(({ statistic, resampling }, index) => {
      replicates[index].push(
        statistic(resampling === 'halves' ? (half ??= upperHalf(chances)) : counts, draw) ?? NaN,
      );
    });
  }
  return replicates;
}

/** Lets a request to stop arrive. */
async function breathe({ signal }: ScoreContext): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
}

function corpusOf(group: readonly Measured[], context: ScoreContext): { corpus: Corpus; rows: number[] } {
  const { settings, signal, progress, log, reference = [], greedy = [] } = context;
  const rows = [...new Set(group.map(({ row }) => row))].sort((a, b) => a - b);
  const slots = new Map(rows.map((row, slot) => [row, slot]));
  const shared = new Map<string, unknown>();
  const once = <Result>(key: string, make: () => Result): Result => {
    if (!shared.has(key)) shared.set(key, make());
    return shared.get(key) as Result;
  };
  const corpus: Corpus = {
    settings,
    signal,
    progress,
    log,
    once,
    everyRow: new Uint8Array(rows.length).fill(1),
    entries: <Value>({ name }: Measure<Value>, other?: 'reference' | 'greedy') =>
      once(`entries ${other} ${name}`, () =>
        (other ? { reference, greedy }[other] : group)
          .filter(({ row, measurements }) => slots.has(row) && measurements[name] !== undefined)
          .map(({ row, measurements }) => ({ slot: slots.get(row)!, value: measurements[name] as Value }))
          .sort((a, b) => a.slot - b.slot),
      ),
  };
  return { corpus, rows };
}

export function needsOf(metrics: readonly Metric[], settings: MetricSettings): Set<Need> {
  const needs = new Set(metrics.flatMap(({ measure, needs = [] }) => [...measure.needs, ...needs]));
  if (settings.units === 'words') needs.delete('tokenizer');
  return needs;
}

/** All the per-sample work of these metrics. Measure several samples at once, and they share model passes. */
export async function measureSample(
  metrics: readonly Metric[],
  sample: Sample,
  measuring: MeasureContext,
): Promise<Measurements> {
  const measurements: Measurements = {};
  // One after another, so that a later measure finds the text in the model's cache.
  for (const [name, measure] of new Map(metrics.map(({ measure }) => [measure.name, measure]))) {
    measuring.signal?.throwIfAborted();
    const value = await measure.take(sample, measuring);
    if (value !== undefined) measurements[name] = value;
  }
  return measurements;
}
