// Eigenvectors of a symmetric matrix (Golub and Van Loan, section 8.3). Unlike ml-matrix's, every inner loop runs
// along a row, which is about twice as fast at an embedder's width, and it can be stopped.
import { setImmediate } from 'node:timers/promises';
import { range } from '../../../metrics/statistics';
import type { DenseMatrix } from '../../../model/runtime/linear-algebra';

/** How many columns are dealt with between two looks at the signal. */
const STRETCH = 16;

/** The matrix is Bᵀ T B, with T tridiagonal. */
interface Reduced {
  diagonal: Float64Array;
  /** Entry i joins rows i and i + 1. */
  beside: Float64Array;
  basis: Float64Array[];
}

type Pause = (step: number) => Promise<void>;

function dot(a: Float64Array, b: Float64Array, from: number): number {
  let total = 0;
  for (let i = from; i < a.length; i++) total += a[i] * b[i];
  return total;
}

function subtract(target: Float64Array, factor: number, source: Float64Array, from: number): void {
  for (let i = from; i < target.length; i++) target[i] -= factor * source[i];
}

function rotate(a: Float64Array, b: Float64Array, cos: number, sin: number): void {
  for (let i = 0; i < a.length; i++) {
    const first = a[i];
    const second = b[i];
    a[i] = cos * first + sin * second;
    b[i] = cos * second - sin * first;
  }
}

/** Applies I − v vᵀ on both sides of the block that starts at `from`. */
function reflect(rows: readonly Float64Array[], v: Float64Array, from: number): void {
  const n = v.length;
  const w = new Float64Array(n);
  for (let i = from; i < n; i++) {
    const row = rows[i];
    const own = v[i];
    let total = row[i] * own;
    for (let j = i + 1; j < n; j++) {
      total += row[j] * v[j];
      w[j] += row[j] * own;
    }
    w[i] += total;
  }
  subtract(w, dot(w, v, from) / 2, v, from);
  for (let i = from; i < n; i++) {
    const [row, a, b] = [rows[i], v[i], w[i]];
    for (let j = i; j < n; j++) row[j] -= a * w[j] + b * v[j];
  }
}

/** By reflections I − v vᵀ. Only the upper triangle is read, and each v takes the place of the row it clears. */
async function reduce({ data, rows: n }: DenseMatrix, pause: Pause): Promise<Reduced> {
  const rows = range(n).map((row) => Float64Array.from(data.subarray(row * n, (row + 1) * n)));
  const [diagonal, beside] = [new Float64Array(n), new Float64Array(n)];
  for (const [k, v] of rows.entries()) {
    await pause(k);
    diagonal[k] = v[k];
    const length = Math.sqrt(dot(v, v, k + 1));
    if (length === 0) continue;
    beside[k] = v[k + 1] > 0 ? -length : length;
    v[k + 1] -= beside[k];
    const scale = Math.sqrt(2 / dot(v, v, k + 1));
    for (let i = k + 1; i < n; i++) v[i] *= scale;
    reflect(rows, v, k + 1);
  }
  const basis = range(n).map((row) => new Float64Array(n).fill(1, row, row + 1));
  for (let k = n - 2; k >= 0; k--) {
    await pause(k);
    for (let i = k + 1; i < n; i++) subtract(basis[i], dot(basis[i], rows[k], k + 1), rows[k], k + 1);
  }
  return { diagonal, beside, basis };
}

/** One implicit QR step with Wilkinson's shift, on rows `first` to `last`. */
function sweep({ diagonal: d, beside: e, basis }: Reduced, first: number, last: number): void {
  const gap = (d[last - 1] - d[last]) / 2;
  const shift = d[last] - e[last - 1] ** 2 / (gap + (gap < 0 ? -1 : 1) * Math.hypot(gap, e[last - 1]));
  let [x, bulge] = [d[first] - shift, e[first]];
  for (let k = first; k < last; k++) {
    const length = Math.hypot(x, bulge);
    const [cos, sin] = length > 0 ? [x / length, bulge / length] : [1, 0];
    if (k > first) e[k - 1] = length;
    const change = sin * (d[k + 1] - d[k]) + 2 * cos * e[k];
    d[k] += sin * change;
    d[k + 1] -= sin * change;
    x = e[k] = cos * change - e[k];
    bulge = sin * e[k + 1];
    e[k + 1] *= cos;
    rotate(basis[k], basis[k + 1], cos, sin);
  }
}

/** For a matrix such as XᵀX, with no negative eigenvalue. The largest comes first, and each vector is a row. */
export async function eigen(
  matrix: DenseMatrix,
  signal?: AbortSignal,
): Promise<{ values: number[]; vectors: DenseMatrix }> {
  const pause: Pause = async (step) => {
    if (step % STRETCH === 0) await setImmediate();
    signal?.throwIfAborted();
  };
  const reduced = await reduce(matrix, pause);
  const { diagonal, beside, basis } = reduced;
  const negligible = Number.EPSILON * Math.max(...diagonal.map(Math.abs), ...beside.map(Math.abs));
  const isJoined = (row: number): boolean => row > 0 && Math.abs(beside[row - 1]) > negligible;
  for (let last = matrix.rows - 1; last > 0; last--) {
    await pause(last);
    while (isJoined(last)) {
      let first = last;
      while (isJoined(first)) first--;
      sweep(reduced, first, last);
    }
  }
  const order = range(matrix.rows).sort((a, b) => diagonal[b] - diagonal[a]);
  const data = new Float32Array(matrix.data.length);
  order.forEach((index, row) => data.set(basis[index], row * matrix.rows));
  return { values: order.map((index) => Math.max(0, diagonal[index])), vectors: { ...matrix, data } };
}
