import type { Instruments, Measurements, Metric, Need, Sample } from './metric';
import type { MetricSettings } from './settings';

export function needsOf(metrics: readonly Metric[], settings: MetricSettings): Set<Need> {
  const needs = new Set(metrics.flatMap(({ measure, needs = [] }) => [...measure.needs, ...needs]));
  if (settings.units === 'words') needs.delete('tokenizer');
  return needs;
}

/** All the per-sample work of these metrics. Measure several samples at once, and they share model passes. */
export async function measureSample(
  metrics: readonly Metric[],
  sample: Sample,
  instruments: Instruments,
): Promise<Measurements> {
  const measurements: Measurements = {};
  // One after another, so that a later measure finds the text in the model's cache.
  for (const [name, measure] of new Map(metrics.map(({ measure }) => [measure.name, measure]))) {
    instruments.signal?.throwIfAborted();
    const value = await measure.take(sample, instruments);
    if (value !== undefined) measurements[name] = value;
  }
  return measurements;
}
