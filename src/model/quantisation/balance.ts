// A few dimensions of a final state are huge, and in those the head's rows are nearly alike. Rounded as they
// are, those dimensions drown the rest, so the head is quantised as (weight − centre) / spread in each column,
// and then rotated.
import { rotate, rotationSize } from './rotation';

export interface Balance {
  centre: Float32Array;
  spread: Float32Array;
}

/** The mean and standard deviation of each column, over slabs of rows. */
export function balanceOf(slabs: Iterable<Float32Array>, width: number): Balance {
  const [sums, squares] = [new Float64Array(width), new Float64Array(width)];
  let rows = 0;
  for (const slab of slabs) {
    for (let start = 0; start < slab.length; start += width, rows++) {
      for (let at = 0; at < width; at++) {
        sums[at] += slab[start + at];
        squares[at] += slab[start + at] * slab[start + at];
      }
    }
  }
  return {
    centre: Float32Array.from(sums, (sum) => sum / rows),
    spread: Float32Array.from(sums, (sum, at) => Math.sqrt(squares[at] / rows - (sum / rows) ** 2) || 1),
  };
}

/** In place. */
export function applyBalance(slab: Float32Array, { centre, spread }: Balance): void {
  for (let start = 0; start < slab.length; start += centre.length) {
    for (let at = 0; at < centre.length; at++)
      slab[start + at] = (slab[start + at] - centre[at]) / spread[at];
  }
  rotate(slab, rotationSize(centre.length));
}

export function undoBalance(row: Float32Array, { centre, spread }: Balance): Float32Array {
  return rotate(row, rotationSize(row.length)).map((value, at) => value * spread[at] + centre[at]);
}
