// The head's rows are nearly alike along a few directions, and a final state is huge along those. Rounded as they are,
// they drown the rest. So the head's main directions are multiplied apart, at fp32, and only what is left is rounded,
// with each column divided by its spread.
import { dot } from '../../decoding/vector-math';

export interface Balance {
  /** [DIRECTIONS, width], at right angles. Each is of length 1, or is all zeros. */
  directions: Float32Array;
  spread: Float32Array;
}

export const DIRECTIONS = 8;
const ITERATIONS = 4;

function rowsIn(values: Float32Array, width: number): Float32Array[] {
  return Array.from({ length: values.length / width }, (_, row) =>
    values.subarray(row * width, (row + 1) * width),
  );
}

function addScaled(into: Float32Array, values: Float32Array, factor: number): void {
  for (let at = 0; at < into.length; at++) into[at] += factor * values[at];
}

/** In place. Gives how much of each direction it took out. */
function removeDirections(row: Float32Array, directions: readonly Float32Array[]): number[] {
  return directions.map((direction) => {
    const share = dot(row, direction);
    addScaled(row, direction, -share);
    return share;
  });
}

function orthonormalise(directions: readonly Float32Array[]): void {
  directions.forEach((direction, index) => {
    const before = Math.sqrt(dot(direction, direction));
    // The second pass removes what rounding left of the first.
    for (let pass = 0; pass < 2; pass++) removeDirections(direction, directions.slice(0, index));
    const length = Math.sqrt(dot(direction, direction));
    for (let at = 0; at < direction.length; at++)
      direction[at] = length > 1e-6 * before ? direction[at] / length : 0;
  });
}

/** From a sample of the rows, by subspace iteration. */
export function balanceOf(sample: readonly Float32Array[]): Balance {
  const width = sample[0].length;
  const directions = new Float32Array(DIRECTIONS * width);
  const each = rowsIn(directions, width);
  each.forEach((direction, index) =>
    direction.set(sample[Math.floor(((index + 0.5) * sample.length) / DIRECTIONS)]),
  );
  orthonormalise(each);
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    for (const direction of each) {
      const shares = sample.map((row) => dot(row, direction));
      direction.fill(0);
      sample.forEach((row, index) => addScaled(direction, row, shares[index]));
    }
    orthonormalise(each);
  }

  const squares = new Float64Array(width);
  for (const row of sample) {
    const rest = row.slice();
    removeDirections(rest, each);
    for (let at = 0; at < width; at++) squares[at] += (rest[at] * rest[at]) / sample.length;
  }
  // A column that is empty in the sample need not be so in every row.
  const least = squares.reduce((sum, square) => sum + square) / width / 100;
  return {
    directions,
    spread: Float32Array.from(squares, (square) => Math.sqrt(Math.max(square, least)) || 1),
  };
}

/** In place. Gives each row's share of each direction, as [rows, DIRECTIONS]. */
export function applyBalance(slab: Float32Array, { directions, spread }: Balance): Float32Array {
  const each = rowsIn(directions, spread.length);
  const shares = rowsIn(slab, spread.length).flatMap((row) => {
    const own = removeDirections(row, each);
    for (let at = 0; at < row.length; at++) row[at] /= spread[at];
    return own;
  });
  return Float32Array.from(shares);
}

/** In place. The product never sees what rounding has added along the directions, so that is dropped. */
export function undoBalance(
  row: Float32Array,
  shares: Float32Array,
  { directions, spread }: Balance,
): Float32Array {
  for (let at = 0; at < row.length; at++) row[at] *= spread[at];
  rowsIn(directions, row.length).forEach((direction, index) =>
    addScaled(row, direction, shares[index] - dot(row, direction)),
  );
  return row;
}
