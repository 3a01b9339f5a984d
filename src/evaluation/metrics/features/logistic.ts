import { CholeskyDecomposition, Matrix as Dense } from 'ml-matrix';
import type { Algebra, DenseMatrix } from '../../../model/runtime/linear-algebra';

const MOST_STEPS = 50;
const SMALLEST_STEP = 1e-4;

/**
 * Minimises the summed logistic loss plus ‖w‖² / 2 by Newton's method, and gives the log-odds of the `tests`.
 * There is an intercept, which is not penalised. Both classes must occur.
 */
export async function logisticOdds(
  points: DenseMatrix,
  classes: readonly boolean[],
  tests: DenseMatrix,
  algebra: Algebra,
): Promise<number[]> {
  const { rows, columns } = points;
  const width = columns + 1;
  const weights = new Float64Array(width);
  const oddsOf = ({ data }: DenseMatrix, row: number): number => {
    let odds = weights[columns];
    for (let i = 0; i < columns; i++) odds += weights[i] * data[row * columns + i];
    return odds;
  };
  const penalty = Dense.eye(width).set(columns, columns, 0);
  const scaled = { data: new Float32Array(rows * width), rows, columns: width };
  for (let round = 0; round < MOST_STEPS; round++) {
    const gradient = [...weights.subarray(0, columns), 0];
    for (let row = 0; row < rows; row++) {
      const p = 1 / (1 + Math.exp(-oddsOf(points, row)));
      const [error, root] = [p - Number(classes[row]), Math.sqrt(p * (1 - p))];
      for (let i = 0; i < width; i++) {
        const x = i < columns ? points.data[row * columns + i] : 1;
        gradient[i] += error * x;
        scaled.data[row * width + i] = root * x;
      }
    }
    const curvature = Dense.from1DArray(width, width, (await algebra.gram(scaled)).data);
    const hessian = curvature.add(curvature.transpose()).div(2).add(penalty);
    const step = new CholeskyDecomposition(hessian).solve(Dense.columnVector(gradient)).to1DArray();
    step.forEach((change, i) => (weights[i] -= change));
    if (step.every((change) => Math.abs(change) < SMALLEST_STEP)) break;
  }
  return Array.from({ length: tests.rows }, (_, row) => oddsOf(tests, row));
}
