import { InputError } from '../common/errors';
import type { Grid } from '../formats/calibration';
import { confidenceBin, GRID_BINS, GRID_FORMAT, GRID_RANKS } from '../formats/calibration-bins';
import { fitLine, sum } from './statistics';

interface BinTally {
  steps: number;
  /** By rank: the summed probability, and how often the gold token was there. */
  mass: number[];
  hits: number[];
}

/** The running sums behind a grid, one for each confidence bin. */
export type GridTally = readonly BinTally[];

export function emptyTally(): GridTally {
  const zeros = (): number[] => new Array<number>(GRID_RANKS).fill(0);
  return Array.from({ length: GRID_BINS }, () => ({ steps: 0, mass: zeros(), hits: zeros() }));
}

/** Adds one teacher-forced step. `probabilities` are the top ones, likeliest first; rank 1 is the top. */
export function tallyStep(tally: GridTally, probabilities: ArrayLike<number>, goldRank: number): void {
  const bin = tally[confidenceBin(probabilities[0])];
  bin.steps++;
  for (let i = 0; i < Math.min(GRID_RANKS, probabilities.length); i++) bin.mass[i] += probabilities[i];
  if (goldRank <= GRID_RANKS) bin.hits[goldRank - 1]++;
}

export function gridOf(tally: GridTally, model: Grid['model'], temperature: number): Grid {
  const bins = tally.map(({ steps, mass, hits }) => {
    const probability = mass.map((total) => total / Math.max(1, steps));
    const correctness = hits.map((total) => total / Math.max(1, steps));
    const expectedAccuracy = sum(probability.map((p, rank) => p * correctness[rank]));
    return { steps, probability, correctness, expectedAccuracy };
  });
  return {
    format: GRID_FORMAT,
    version: 1,
    model: { id: model.id, revision: model.revision },
    temperature,
    bins,
    fit: fitOf(bins),
  };
}

/** The cells that the fit goes through: those in which both logarithms exist. */
export function fittedCells(bins: Grid['bins']): { probability: number; correctness: number }[] {
  return bins
    .flatMap((bin) =>
      bin.probability.map((probability, i) => ({ probability, correctness: bin.correctness[i] })),
    )
    .filter(({ probability, correctness }) => probability > 0 && correctness > 0);
}

function fitOf(bins: Grid['bins']): Grid['fit'] {
  const cells = fittedCells(bins);
  const line = fitLine(
    cells.map((cell) => Math.log10(cell.probability)),
    cells.map((cell) => Math.log10(cell.correctness)),
  );
  if (line) return { a: line.intercept, b: line.slope, error: line.meanSquaredError };
  const steps = sum(bins.map((bin) => bin.steps));
  throw new InputError(`${steps} tokens fill too few cells to fit a calibration grid. Use more text.`);
}
