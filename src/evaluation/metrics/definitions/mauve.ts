import type { Direction } from '../../../formats/score';
import {
  areaUnder,
  divergenceCurve,
  frontierIntegral,
  midPoint,
  SMOOTHINGS,
  type DivergenceKind,
  type Frontier,
  type Smoothing,
} from '../../../metrics/frontier';
import { mean, spreadOf } from '../../../metrics/statistics';
import { features, poolFeatures, type PooledFeatures } from '../features/embedding';
import { byClassifier, byClusters, byNeighbours, type Fitted } from '../features/frontiers';
import type { Corpus, Estimator, MetricFamily } from '../metric';

interface Method {
  label: string;
  /** c, by which the curve multiplies each divergence. */
  scale: number;
  mutual?: boolean;
  fit(corpus: Corpus, pool: PooledFeatures): Promise<Fitted[] | string>;
}

const METHODS = new Map<string, Method>([
  ...(Object.keys(SMOOTHINGS) as Smoothing[]).map((smoothing): [string, Method] => [
    smoothing,
    { label: `k-means, ${smoothing}`, scale: 5, fit: (corpus, pool) => byClusters(corpus, pool, smoothing) },
  ]),
  ['knn', { label: 'nearest neighbours', scale: 10, mutual: true, fit: byNeighbours }],
  ['classifier', { label: 'logistic classifier', scale: 2.5, mutual: true, fit: byClassifier }],
]);
const DEFAULT_METHOD: Smoothing = 'krichevsky-trofimov';

type Summary = (frontier: Frontier, divergence: DivergenceKind, scale: number) => number;

async function estimate(
  corpus: Corpus,
  method: Method,
  divergence: DivergenceKind,
  summary: Summary,
): Promise<Estimator | string> {
  const pool = corpus.once('pool', () => poolFeatures(corpus));
  const seeds = typeof pool === 'string' ? pool : await method.fit(corpus, pool);
  if (typeof seeds === 'string') return seeds;
  const frontiers = seeds.map((fitted) => fitted(corpus.everyRow));
  const spread = spreadOf(frontiers.map((frontier) => summary(frontier, divergence, method.scale)));
  const curves = frontiers.map((frontier) => divergenceCurve(frontier, divergence, method.scale));
  return {
    resampling: 'shifted',
    // The resamples take the seeds in turn, so the interval holds the noise of both.
    statistic: (weights, draw) =>
      draw === undefined
        ? spread.mean
        : summary(seeds[draw % seeds.length](weights), divergence, method.scale),
    mutual: method.mutual,
    details: {
      ...(seeds.length > 1 && { deviation: spread.deviation }),
      divergenceCurve: curves[0].map((_, point) => [
        mean(curves.map((curve) => curve[point][0])),
        mean(curves.map((curve) => curve[point][1])),
      ]),
    },
  };
}

function family(stem: string, direction: Direction, explanation: string, summary: Summary): MetricFamily {
  const form = new RegExp(`^${stem}(?::(${[...METHODS.keys()].join('|')}))?(:chi2)?$`);
  return {
    pattern: `${stem}[:METHOD][:chi2]`,
    example: stem,
    match(name) {
      const [found, key, chi2] = form.exec(name) ?? [];
      if (!found) return undefined;
      const method = METHODS.get(key ?? DEFAULT_METHOD)!;
      const variant = [key && method.label, chi2 && 'χ²'].filter(Boolean).join(', ');
      return [
        {
          name,
          explanation: `${explanation}${variant && ` (${variant})`}.`,
          direction,
          format: 'number',
          bounds: [0, direction === 'higher' ? 1 : Infinity],
          measure: features,
          minimumRows: 1000,
          estimate: (corpus) => estimate(corpus, method, chi2 ? 'chi2' : 'kl', summary),
        },
      ];
    },
  };
}

export const FRONTIERS: MetricFamily[] = [
  family(
    'mauve',
    'higher',
    'How alike the generated and the human texts are as sets, from 0 to 1',
    (...curve) => areaUnder(divergenceCurve(...curve)),
  ),
  family(
    'frontier-integral',
    'lower',
    'The mean divergence of both sets from their mixtures; 0 if alike',
    frontierIntegral,
  ),
  family('mid-point', 'lower', 'The divergence of both sets from their even mixture; 0 if alike', midPoint),
];
