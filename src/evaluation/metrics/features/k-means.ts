import { uniform, type NoiseKey } from '../../../decoding/noise';
import { range, sum } from '../../../metrics/statistics';
import { pickRows, type Algebra, type DenseMatrix } from '../../../model/runtime/linear-algebra';

const MOST_ROUNDS = 500;

export interface Clustering {
  labels: Int32Array;
  /** Each point's squared distance from its centre. */
  distances: Float32Array;
}

/** The best of one run of Lloyd's algorithm for each key, each from k of the points drawn at random. */
export async function kMeans(
  points: DenseMatrix,
  k: number,
  keys: readonly NoiseKey[],
  algebra: Algebra,
): Promise<Clustering> {
  let best: Clustering | undefined;
  for (const key of keys) {
    const chances = range(points.rows).map((point) => uniform(key, point));
    const starts = range(points.rows).sort((a, b) => chances[a] - chances[b]);
    const found = await lloyd(points, pickRows(points, starts.slice(0, k)), algebra);
    if (!best || sum(found.distances) < sum(best.distances)) best = found;
  }
  return best!;
}

async function lloyd(points: DenseMatrix, centres: DenseMatrix, algebra: Algebra): Promise<Clustering> {
  const { indices, distances } = await algebra.nearest(points, centres, 1);
  const clustering = { labels: indices, distances };
  let moved = range(centres.rows);
  let [error, lastError] = [sum(distances), Infinity];
  // Rounding can pass a point between two centres for ever, but then the error no longer falls.
  for (let round = 0; round < MOST_ROUNDS && moved.length > 0 && error < lastError; round++) {
    recentre(points, centres, clustering, moved);
    const before = clustering.labels.slice();
    await reassign(points, centres, clustering, moved, algebra);
    const changed = new Set<number>();
    clustering.labels.forEach((label, point) => {
      if (label !== before[point]) changed.add(label).add(before[point]);
    });
    moved = [...changed].sort((a, b) => a - b);
    [error, lastError] = [sum(distances), error];
  }
  return clustering;
}

/** An empty cluster starts again from the point that is furthest from its own centre. */
function recentre(
  points: DenseMatrix,
  centres: DenseMatrix,
  { labels, distances }: Clustering,
  moved: readonly number[],
): void {
  const { data, columns } = points;
  const totals = new Map(moved.map((label) => [label, { count: 0, total: new Float64Array(columns) }]));
  labels.forEach((label, point) => {
    const cluster = totals.get(label);
    if (!cluster) return;
    const { total } = cluster;
    cluster.count++;
    for (let i = 0; i < columns; i++) total[i] += data[point * columns + i];
  });
  let furthest: number[] | undefined;
  for (const [label, { count, total }] of totals) {
    if (count > 0) for (let i = 0; i < columns; i++) centres.data[label * columns + i] = total[i] / count;
    else {
      furthest ??= range(points.rows).sort((a, b) => distances[a] - distances[b]);
      centres.data.set(pickRows(points, [furthest.pop()!]).data, label * columns);
    }
  }
}

/** A centre that has not moved can win only a point whose own centre has moved away, which spares most products. */
async function reassign(
  points: DenseMatrix,
  centres: DenseMatrix,
  { labels, distances }: Clustering,
  moved: readonly number[],
  algebra: Algebra,
): Promise<void> {
  const hasMoved = new Set(moved);
  const near = await algebra.nearest(points, pickRows(centres, moved), 1);
  const abandoned: number[] = [];
  near.distances.forEach((distance, point) => {
    if (distance >= distances[point]) {
      if (!hasMoved.has(labels[point])) return;
      abandoned.push(point);
    }
    labels[point] = moved[near.indices[point]];
    distances[point] = distance;
  });
  const still = range(centres.rows).filter((label) => !hasMoved.has(label));
  if (still.length === 0 || abandoned.length === 0) return;
  const other = await algebra.nearest(pickRows(points, abandoned), pickRows(centres, still), 1);
  abandoned.forEach((point, index) => {
    if (other.distances[index] >= distances[point]) return;
    labels[point] = still[other.indices[index]];
    distances[point] = other.distances[index];
  });
}
