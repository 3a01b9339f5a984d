// Principal components.
import { sum } from '../../../metrics/statistics';
import type { Algebra, DenseMatrix } from '../../../model/runtime/linear-algebra';
import { eigen } from './eigen';

export function withUnitRows(matrix: DenseMatrix): DenseMatrix {
  const data = matrix.data.slice();
  for (let start = 0; start < data.length; start += matrix.columns) {
    let squares = 0;
    for (let i = start; i < start + matrix.columns; i++) squares += data[i] * data[i];
    const length = Math.sqrt(squares) || 1;
    for (let i = start; i < start + matrix.columns; i++) data[i] /= length;
  }
  return { ...matrix, data };
}

export function centre({ data, rows, columns }: DenseMatrix): { centred: DenseMatrix; mean: Float64Array } {
  const mean = new Float64Array(columns);
  for (let row = 0; row < rows; row++)
    for (let i = 0; i < columns; i++) mean[i] += data[row * columns + i] / rows;
  const centred = new Float32Array(data.length);
  for (let row = 0; row < rows; row++) {
    for (let i = 0; i < columns; i++) centred[row * columns + i] = data[row * columns + i] - mean[i];
  }
  return { centred: { data: centred, rows, columns }, mean };
}

export function firstColumns({ data, rows, columns }: DenseMatrix, count: number): DenseMatrix {
  const kept = Math.min(count, columns);
  const cut = new Float32Array(rows * kept);
  for (let row = 0; row < rows; row++)
    cut.set(data.subarray(row * columns, row * columns + kept), row * kept);
  return { data: cut, rows, columns: kept };
}

export interface Components {
  /** Each point's coordinates, the widest axis first. */
  points: DenseMatrix;
  /** The sum of squares along each axis. */
  squares: number[];
}

/** Decomposes the smaller of XᵀX and XXᵀ, which share their eigenvalues. */
export async function principalComponents(matrix: DenseMatrix, algebra: Algebra): Promise<Components> {
  const { centred } = centre(matrix);
  const { rows, columns } = centred;
  if (rows > columns) {
    const { values, vectors } = await eigen(await algebra.gram(centred), algebra.signal);
    return { points: await algebra.dots(centred, vectors), squares: values };
  }
  const { values, vectors } = await eigen(await algebra.dots(centred, centred), algebra.signal);
  const data = vectors.data.map(
    (_, i) => vectors.data[(i % rows) * rows + Math.floor(i / rows)] * Math.sqrt(values[i % rows]),
  );
  return { points: { data, rows, columns: rows }, squares: values };
}

/** How many components hold this share of the variance. */
export function countHolding({ squares }: Components, share: number): number {
  let rest = share * sum(squares);
  return squares.findIndex((square) => (rest -= square) <= 0) + 1;
}
