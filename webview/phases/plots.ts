// The charts of the Phases page, as data.
import { GLOSSARY, headingOf, PHASES } from '../../src/metrics/glossary';
import type { Phase } from '../../src/metrics/phases';
import type { Curve, Rates, Summary } from '../../src/metrics/summary';
import { layerAxis, pointsFrom, type Explained, type Plot, type PlotSeries } from '../charts/plot';

export const RATES = ['perturbed', 'substituted', 'overridden'] as const satisfies (keyof Rates)[];

function curve(label: string, { mean, deviation }: Curve): PlotSeries {
  return { label, points: pointsFrom(mean), spread: deviation };
}

export function layerPlots({ profiles }: Summary, phases: readonly Phase[]): Explained[] {
  const { all, perturbed, unperturbed } = profiles;
  const x = layerAxis(all.entropy.mean.length);
  const bands = phases.map(({ name, first, last }) => ({
    label: PHASES[name].label,
    from: first - 0.5,
    to: last + 0.5,
  }));
  const one = (name: 'normRatio' | 'cosine' | 'entropy', limits: Partial<Plot['y']>): Explained => ({
    title: GLOSSARY[name].label,
    summary: GLOSSARY[name].explanation,
    plot: { x, y: { title: headingOf(name), ...limits }, bands, series: [curve('Mean', all[name])] },
  });
  const groups = [
    curve(`Unperturbed (${unperturbed.tokens})`, unperturbed.entropy),
    curve(`Perturbed (${perturbed.tokens})`, perturbed.entropy),
  ];
  // The first layer can write ten times harder than any other, which would flatten the rest.
  const ratios = all.normRatio.mean;
  const log = Math.min(...ratios) > 0 && Math.max(...ratios) > 10 * Math.min(...ratios);
  return [
    one(
      'normRatio',
      log ? { title: 'Norm ratio (log scale)', log, min: Math.min(...ratios) / 2 } : { min: 0 },
    ),
    one('cosine', { max: 1 }),
    one('entropy', { min: 0 }),
    {
      title: 'Perturbed against unperturbed',
      summary: 'Entropy for the tokens at which the final layer raises it, and for the others.',
      plot: { x, y: { title: headingOf('entropy'), min: 0 }, bands, series: groups },
    },
  ];
}

export function ratePlots({ valleys, deciles }: Summary): Explained[] {
  const series = RATES.map((name) => ({
    label: GLOSSARY[name].label,
    points: pointsFrom(deciles.map((rates) => (rates[name] === null ? undefined : 100 * rates[name]))),
  }));
  return [
    {
      title: 'Valleys',
      summary: GLOSSARY.valley.explanation,
      plot: {
        x: layerAxis(valleys.length),
        y: { title: 'Tokens', min: 0, integer: true },
        series: [{ label: 'Tokens', kind: 'bars', points: pointsFrom(valleys) }],
      },
    },
    {
      title: 'Rates along the text',
      summary: 'The same shares within each tenth of the text, from its start to its end.',
      plot: {
        x: { title: 'Tenth of the text', min: 0.5, max: 10.5, integer: true },
        y: { title: 'Share of tokens (%)', min: 0 },
        series: series.filter(({ points }) => points.length > 0),
      },
    },
  ];
}
