import { z } from 'zod';
import { GRID_BINS, GRID_FORMAT, GRID_RANKS } from './calibration-bins';
import { parseStored, type StoredFormat } from './versioned-json';

const bin = z.object({
  steps: z.int().nonnegative(),
  probability: z.array(z.number()).length(GRID_RANKS).describe('The mean probability of each rank.'),
  correctness: z.array(z.number()).length(GRID_RANKS).describe('How often the gold token had each rank.'),
  expectedAccuracy: z.number().describe('The sum over ranks of probability × correctness.'),
});

/** A calibration grid. It belongs to one model and one temperature. */
export const gridSchema = z.object({
  format: z.literal(GRID_FORMAT),
  version: z.literal(1),
  model: z.object({ id: z.string(), revision: z.string() }),
  temperature: z.number().positive(),
  bins: z.array(bin).length(GRID_BINS).describe('Bin m, from 0, holds steps with m/10 < max p ≤ (m+1)/10.'),
  fit: z
    .object({ a: z.number(), b: z.number(), error: z.number().describe('Mean squared, in log10 units.') })
    .describe('log10 correctness = a + b · log10 probability'),
});

export type Grid = z.infer<typeof gridSchema>;

const GRID: StoredFormat<Grid> = {
  noun: 'calibration grid',
  format: GRID_FORMAT,
  version: 1,
  migrations: {},
  schema: gridSchema,
};

export function parseGrid(text: string): Grid {
  return parseStored(text, GRID);
}
