import { frequencyBands, zipfCoefficient } from '../../../metrics/frequencies';
import { countsOf } from '../../../metrics/statistics';
import type { MetricFamily, Metric } from '../metric';
import { ofRatio } from '../sums';
import { units } from '../units';

export const zipf: Metric = {
  name: 'zipf',
  explanation: 'How fast the use of a token falls with its rank: high when a few tokens do all the work.',
  direction: 'reference',
  format: 'number',
  measure: units,
  minimumRows: 100,
  estimate(corpus) {
    const places = new Map<number | string, number>();
    const placeOf = (item: number | string): number =>
      places.get(item) ?? places.set(item, places.size).size - 1;
    const texts = corpus.entries(units).map(({ slot, value }) => {
      const counts = countsOf(value);
      return {
        slot,
        items: Int32Array.from(counts.keys(), placeOf),
        counts: Int32Array.from(counts.values()),
      };
    });
    return {
      resampling: 'shifted',
      statistic(weights) {
        const totals = new Float64Array(places.size);
        for (const { slot, items, counts } of texts) {
          const weight = weights[slot];
          if (weight > 0) for (let i = 0; i < items.length; i++) totals[items[i]] += weight * counts[i];
        }
        return zipfCoefficient(totals);
      },
    };
  },
};

const BANDS = [
  ['frequent', 'the first 40%'],
  ['medium', '40% to 70%'],
  ['rare', '70% to 90%'],
  ['rarest', 'the last 10%'],
];

const CLASSES = BANDS.map(([label, part], band): Metric => ({
  name: `frequency-classes:${label}`,
  explanation: `The share of tokens from those that, commonest first, make up ${part} of the human text.`,
  direction: 'reference',
  format: 'share',
  measure: units,
  needs: ['reference'],
  estimate(corpus) {
    const reference = corpus.entries(units, 'reference');
    if (reference.length === 0) return 'It needs the human texts to compare with.';
    const bandOf = corpus.once('bands', () => frequencyBands(reference.flatMap(({ value }) => value)));
    return ofRatio(corpus.entries(units), (items) => [
      items.filter((item) => bandOf(item) === band).length,
      items.length,
    ]);
  },
}));

export const frequencyClasses: MetricFamily = {
  pattern: 'frequency-classes',
  example: 'frequency-classes',
  match(name) {
    const found = CLASSES.filter((metric) => name === 'frequency-classes' || name === metric.name);
    return found.length > 0 ? found : undefined;
  },
};
