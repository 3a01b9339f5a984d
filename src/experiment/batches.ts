// A product's rounding depends on what else is in it, and a near tie can turn on that. So an experiment is cut
// into batches that depend on its settings alone, and each starts from an empty cache. Whoever writes a batch,
// in whichever shard and after however many kills, does the same arithmetic.
import { argumentsOf, type StageCall } from '../decoding/description';
import { range } from '../metrics/statistics';

/** What names one sample, and with that its sampling noise. */
export interface Draw {
  seed: number;
  row: number;
  sample: number;
}

export interface Batch {
  draws: Draw[];
  /** How many are written at once. The next begins as soon as one ends. */
  concurrency: number;
}

export interface Shard {
  /** From 1. */
  index: number;
  count: number;
}

/** A batch holds this many times the sequences that run at once. More would idle less at a batch's end, and lose more to a kill. */
const DEPTH = 2;

/** A row's samples are neighbours, so that they share its prompt's cache. */
export function drawsOf(rows: number, samples: number, seeds: readonly number[]): Draw[] {
  return range(rows).flatMap((row) =>
    seeds.flatMap((seed) => range(samples).map((sample) => ({ seed, row, sample }))),
  );
}

export function batchesOf(draws: readonly Draw[], calls: readonly StageCall[], batchSize: number): Batch[] {
  const concurrency = Math.max(1, Math.floor(batchSize / widthOf(calls)));
  const size = concurrency * DEPTH;
  return range(Math.ceil(draws.length / size)).map((index) => ({
    draws: draws.slice(index * size, (index + 1) * size),
    concurrency,
  }));
}

/** How many sequences a strategy advances for each that it writes: a search's beams or samples. */
export function widthOf(calls: readonly StageCall[]): number {
  const search = calls.find(({ description }) => description.kind === 'search');
  const width = search && argumentsOf(search)[search.description.parameters[0]?.key];
  return typeof width === 'number' ? width : 1;
}

/** Batches are dealt out in turn, so that every shard gets its share of the slow strategies. */
export function shardOf(batchNumber: number, count: number): number {
  return (batchNumber % count) + 1;
}
