import { range, sum } from '../../../metrics/statistics';
import { pickRows, withAlgebra, type Algebra, type DenseMatrix } from '../../../model/runtime/linear-algebra';
import { centre } from '../features/components';
import { eigen } from '../features/eigen';
import { features, poolFeatures, type PooledFeatures } from '../features/embedding';
import type { Metric } from '../metric';

/** An F with FᵀF = XᵀX, and no more rows than columns. */
async function factorOf(centred: DenseMatrix, algebra: Algebra): Promise<DenseMatrix> {
  if (centred.rows <= centred.columns) return centred;
  const { values, vectors } = await eigen(await algebra.gram(centred), algebra.signal);
  const data = vectors.data.map((value, i) => value * Math.sqrt(values[Math.floor(i / vectors.columns)]));
  return { ...vectors, data };
}

/** ‖μ₁ − μ₂‖² + tr(Σ₁ + Σ₂ − 2 (Σ₁ Σ₂)^½), where Σ₁ Σ₂ has the eigenvalues of F Σ₂ Fᵀ. */
async function distance({ points, humans }: PooledFeatures, algebra: Algebra): Promise<number> {
  const all = range(points.rows);
  const [a, b] = [all.slice(0, humans), all.slice(humans)].map((rows) => centre(pickRows(points, rows)));
  const [first, second] = [a.centred, b.centred];
  const traces = [first, second].map(
    ({ data, rows }) => data.reduce((total, x) => total + x * x, 0) / (rows - 1),
  );
  const mixed = await algebra.dots(second, await factorOf(first, algebra));
  // The smaller of the two squares, because rounding leaves a zero eigenvalue with a root that is far from zero.
  const square = mixed.rows < mixed.columns ? algebra.dots(mixed, mixed) : algebra.gram(mixed);
  const { values } = await eigen(await square, algebra.signal);
  const shared = sum(values.map(Math.sqrt)) / Math.sqrt((first.rows - 1) * (second.rows - 1));
  return Math.max(0, sum(a.mean.map((x, i) => (x - b.mean[i]) ** 2)) + sum(traces) - 2 * shared);
}

export const frechet: Metric = {
  name: 'frechet',
  explanation: 'The squared distance between Gaussians fitted to the features of the two sets; 0 if alike.',
  direction: 'lower',
  format: 'number',
  measure: features,
  minimumRows: 1000,
  async estimate(corpus) {
    const pool = corpus.once('pool', () => poolFeatures(corpus));
    if (typeof pool === 'string') return pool;
    const value = await withAlgebra(corpus.signal, (algebra) => distance(pool, algebra));
    // Each resample would take two decompositions, so there is no interval.
    return { statistic: (_, draw) => (draw === undefined ? value : null) };
  },
};
