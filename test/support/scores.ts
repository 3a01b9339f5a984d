import assert from 'node:assert/strict';
import { noiseKey, uniform } from '../../src/decoding/noise';
import { findMetrics } from '../../src/evaluation/metrics/catalogue';
import { measureSample, scoreGroup } from '../../src/evaluation/metrics/score';
import { metricSettingsSchema } from '../../src/formats/metric-settings';

export function assertNear(actual, expected: number, tolerance: number, what = '') {
  assert.ok(
    typeof actual === 'number' && Math.abs(actual - expected) <= tolerance,
    `${what}: ${actual} is not within ${tolerance} of ${expected}`,
  );
}

/** Through JSON, as an experiment stores them. Each sample is a row of its own unless it names one. */
export function measureAll(names: string[], samples, { settings = {}, ...models } = {}) {
  const metrics = findMetrics(names);
  const kit = { ...models, settings: metricSettingsSchema.parse(settings) };
  return Promise.all(
    samples.map(async (given, index) => {
      const sample = { row: index, index: 0, seed: 0, prompt: '', text: '', ...given };
      const measurements = await measureSample(metrics, sample, kit);
      return { row: sample.row, measurements: JSON.parse(JSON.stringify(measurements)) };
    }),
  );
}

export function scoreAll(names: string[], group, { settings = {}, ...context } = {}) {
  return scoreGroup(findMetrics(names), group, {
    ...context,
    settings: metricSettingsSchema.parse(settings),
  });
}

export async function scoreSamples(names: string[], samples, options = {}) {
  return (await scoreAll(names, await measureAll(names, samples, options), options)).scores;
}

/** Measured texts of token ids whose use falls with their rank, as in real text. */
export function madeUpTexts({ seed, rows, tokens, vocabulary }) {
  return Array.from({ length: rows }, (_, row) => {
    const key = noiseKey({ seed, row, sample: 0 }, 0);
    const units = Array.from({ length: tokens }, (_, at) => Math.floor(vocabulary ** uniform(key, at)));
    return { row, measurements: { units } };
  });
}
