// The three estimators of the divergence frontier between the human and the generated texts.
import { noiseKey, uniform, type NoiseKey } from '../../../decoding/noise';
import { frontierOfCounts, frontierOfRatios, type Frontier, type Smoothing } from '../../../metrics/frontier';
import { range, sum } from '../../../metrics/statistics';
import { pickRows, withAlgebra, type Algebra } from '../../../model/runtime/linear-algebra';
import type { Corpus } from '../metric';
import { countHolding, firstColumns, principalComponents, withUnitRows, type Components } from './components';
import type { PooledFeatures } from './embedding';
import { kMeans } from './k-means';
import { logisticOdds } from './logistic';

const VARIANCE = 0.9;
const RESTARTS = 5;
const NEIGHBOUR_COMPONENTS = 25;
const CLASSIFIER_COMPONENTS = 100;

/** One seed's estimate, for any resample of the rows. What it was fitted on stays as it is. */
export type Fitted = (weights: Uint8Array) => Frontier;

/** Runs `work` once for a corpus, on the principal components of its features at unit length. */
function fit<Result>(
  corpus: Corpus,
  pool: PooledFeatures,
  key: string,
  work: (components: Components, algebra: Algebra) => Promise<Result>,
): Promise<Result> {
  return corpus.once(key, () =>
    withAlgebra(corpus.signal, async (algebra) => {
      const components = corpus.once('components', () =>
        principalComponents(withUnitRows(pool.points), algebra),
      );
      return work(await components, algebra);
    }),
  );
}

async function forEachSeed<Result>(
  { settings: { seed, mauveSeeds }, progress }: Corpus,
  message: string,
  work: (keyOf: (position: number) => NoiseKey) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let sample = 0; sample < mauveSeeds; sample++) {
    progress?.({ message, done: sample, total: mauveSeeds });
    results.push(await work((position) => noiseKey({ seed, row: 0, sample }, position, 'mauve')));
  }
  return results;
}

export async function byClusters(
  corpus: Corpus,
  pool: PooledFeatures,
  smoothing: Smoothing,
): Promise<Fitted[]> {
  const { humans, slots } = pool;
  const k = Math.max(2, Math.round(Math.min(humans, slots.length - humans) / 10));
  const clusterings = await fit(corpus, pool, 'clusters', (components, algebra) => {
    const points = firstColumns(components.points, countHolding(components, VARIANCE));
    return forEachSeed(corpus, 'Clustering for MAUVE', (keyOf) =>
      kMeans(points, k, range(RESTARTS).map(keyOf), algebra),
    );
  });
  return clusterings.map(({ labels }) => (weights) => {
    const [p, q] = [new Array<number>(k).fill(0), new Array<number>(k).fill(0)];
    for (let point = 0; point < labels.length; point++)
      (point < humans ? p : q)[labels[point]] += weights[slots[point]];
    return frontierOfCounts({ p, q }, smoothing);
  });
}

function fromRatios({ humans, slots }: PooledFeatures, ratios: readonly number[]): Fitted {
  return (weights) => {
    const texts = ratios.map((ratio, point) => ({ ratio, weight: weights[slots[point]] }));
    const [human, generated] = [texts.slice(0, humans), texts.slice(humans)];
    return frontierOfRatios(
      human.filter(({ weight }) => weight > 0),
      generated.filter(({ weight }) => weight > 0),
    );
  };
}

/** Draws nothing at random, so there is one estimate. A text is its own neighbour, which keeps ratios finite. */
export function byNeighbours(corpus: Corpus, pool: PooledFeatures): Promise<Fitted[]> {
  const { humans, slots } = pool;
  const k = Math.round(Math.sqrt(slots.length));
  return fit(corpus, pool, 'neighbours', async (components, algebra) => {
    const points = firstColumns(components.points, NEIGHBOUR_COMPONENTS);
    const { indices } = await algebra.nearest(points, points, k);
    const ratios = slots.map((_, point) => {
      const found = indices.subarray(point * k, (point + 1) * k).filter((other) => other < humans).length;
      // Among more than k equal texts, the search may leave out the text itself.
      const near = point < humans ? Math.max(1, found) : Math.min(k - 1, found);
      return near / humans / ((k - near) / (slots.length - humans));
    });
    return [fromRatios(pool, ratios)];
  });
}

/** Each half of the rows is judged by a classifier that was trained on the other, so no prompt is in both. */
export function byClassifier(corpus: Corpus, pool: PooledFeatures): Promise<Fitted[] | string> {
  const { humans, slots } = pool;
  const generatedRows = new Set(slots.slice(humans));
  const paired = [...new Set(slots.slice(0, humans))].filter((slot) => generatedRows.has(slot));
  if (paired.length < 2) return Promise.resolve('It takes at least two rows with a text on each side.');
  return fit(corpus, pool, 'classifier', (components, algebra) => {
    const points = firstColumns(components.points, CLASSIFIER_COMPONENTS);
    // To a mean squared length of 1, so that the penalty means the same for every embedder.
    const scale = Math.sqrt(sum(components.squares.slice(0, points.columns)) / points.rows) || 1;
    points.data.forEach((value, i) => (points.data[i] = value / scale));
    return forEachSeed(corpus, 'Training a classifier for MAUVE', async (keyOf) => {
      const key = keyOf(0);
      const shuffled = [...paired].sort((a, b) => uniform(key, a) - uniform(key, b));
      const half = new Set(shuffled.slice(0, paired.length >> 1));
      const folds = [true, false].map((side) =>
        range(slots.length).filter((point) => half.has(slots[point]) === side),
      );
      const ratios = new Array<number>(slots.length);
      for (const [train, test] of [folds, [...folds].reverse()]) {
        const classes = train.map((point) => point < humans);
        const share = classes.filter(Boolean).length / train.length;
        const odds = await logisticOdds(pickRows(points, train), classes, pickRows(points, test), algebra);
        test.forEach((point, index) => (ratios[point] = (Math.exp(odds[index]) * (1 - share)) / share));
      }
      return fromRatios(pool, ratios);
    });
  });
}
