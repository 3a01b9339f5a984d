import { mean } from './statistics';

const MOST_SWEEPS = 10_000;
const TOLERANCE = 1e-9;

/**
 * Minimises ‖y − Xw − b‖² / 2N + alpha ‖w‖₁ over standardised columns by coordinate descent, as scikit-learn's
 * StandardScaler and Lasso do together. The weights are scaled back to the columns as given.
 */
export function fitLasso(
  rows: readonly (readonly number[])[],
  targets: readonly number[],
  alpha: number,
): number[] {
  const count = rows.length;
  const columns = rows[0].map((_, feature) => {
    const values = rows.map((row) => row[feature]);
    const centre = mean(values);
    // A constant column becomes zeros, and so keeps the weight 0.
    const deviation = Math.sqrt(mean(values.map((value) => (value - centre) ** 2))) || 1;
    return { deviation, values: values.map((value) => (value - centre) / deviation), weight: 0 };
  });
  const level = mean(targets);
  const residuals = targets.map((target) => target - level);
  for (let sweep = 0, moved = Infinity; sweep < MOST_SWEEPS && moved > TOLERANCE; sweep++) {
    moved = 0;
    for (const column of columns) {
      const { values, weight } = column;
      let fitted = weight;
      for (let row = 0; row < count; row++) fitted += (values[row] * residuals[row]) / count;
      column.weight = Math.abs(fitted) > alpha ? fitted - Math.sign(fitted) * alpha : 0;
      const step = column.weight - weight;
      if (step !== 0) for (let row = 0; row < count; row++) residuals[row] -= step * values[row];
      moved = Math.max(moved, Math.abs(step));
    }
  }
  return columns.map(({ weight, deviation }) => weight / deviation);
}
