// Statistics of a matrix's columns.
import { zeros, type Matrix } from '../model/runtime/matmul';

export interface Standard {
  centre: Matrix;
  spread: Matrix;
}

export function columnSums({ data, dims: [, columns] }: Matrix): Matrix {
  const sums = zeros(1, columns);
  for (let start = 0; start < data.length; start += columns)
    for (let at = 0; at < columns; at++) sums.data[at] += data[start + at];
  return sums;
}

/** Each element's mean and standard deviation over the rows. One that never varies gets a spread of 1. */
export function standardOf(rows: readonly Float32Array[]): Standard {
  const { length } = rows[0];
  const [means, squares] = [new Float64Array(length), new Float64Array(length)];
  for (const row of rows) for (let at = 0; at < length; at++) means[at] += row[at] / rows.length;
  for (const row of rows) for (let at = 0; at < length; at++) squares[at] += (row[at] - means[at]) ** 2;
  const deviations = Float32Array.from(squares, (total) => Math.sqrt(total / rows.length));
  return {
    centre: { data: Float32Array.from(means), dims: [1, length] },
    spread: { data: deviations.map((deviation) => (deviation > 1e-6 ? deviation : 1)), dims: [1, length] },
  };
}

export function standardise(rows: readonly Float32Array[], { centre, spread }: Standard): Matrix {
  const [, columns] = centre.dims;
  const matrix = zeros(rows.length, columns);
  rows.forEach((row, index) => {
    for (let at = 0; at < columns; at++)
      matrix.data[index * columns + at] = (row[at] - centre.data[at]) / spread.data[at];
  });
  return matrix;
}
