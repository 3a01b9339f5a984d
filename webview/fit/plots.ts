// The charts of the Fit page, as data.
import type { FitState } from '../../src/panel/protocol';
import { layerAxis, pointsFrom, type Explained, type PlotSeries } from '../charts/plot';

/** The updates whose loss is not on the held-out curve's scale. */
const OWN_CHARTS = {
  'sequence unlikelihood': [
    'Sequence unlikelihood',
    "On the model's own greedy continuations. It is 0 when no 4-gram repeats.",
  ],
  'policy gradient': [
    'Policy gradient',
    'A stand-in whose gradient favours the continuations that repeat least. Its level means little.',
  ],
};

export function fitPlots({ kind, steps, points, finished }: FitState): Explained[] {
  // An axis to the end of a long fit would squeeze its first points together.
  const max = Math.max(1, Math.min(steps, Math.max(100, 2 * (points.at(-1)?.step ?? 0))));
  const x = { title: 'Updates', min: 0, max, integer: max < 10 };
  const curve = (name: string, label: string): PlotSeries => ({
    label,
    points: points.filter((point) => point.curve === name).map(({ step, loss }) => ({ x: step, y: loss })),
  });
  const y = { title: 'Loss (nats a token)' };
  const plots: Explained[] = [
    {
      title: kind === 'lens' ? 'KL to the final layer' : 'Loss on the texts',
      summary:
        'Each training point is a new batch. The held-out ones are a small, fixed sample, and should fall.' +
        (kind === 'lens' ? ' They start from a least-squares fit, not from the plain lens.' : ''),
      plot: {
        x,
        y,
        series: [{ ...curve('training', 'Training'), kind: 'dots' }, curve('held-out', 'Held out')],
      },
    },
    ...Object.entries(OWN_CHARTS)
      .map(([name, [title, summary]]) => ({ title, summary, plot: { x, y, series: [curve(name, title)] } }))
      .filter(({ plot }) => plot.series[0].points.length > 0),
  ];
  const layers = finished?.result?.figures.layers;
  if (!layers) return plots;
  const series = [
    { label: 'Plain lens', points: pointsFrom(layers.map(({ before }) => before)) },
    { label: 'Tuned lens', points: pointsFrom(layers.map(({ after }) => after)) },
  ];
  const plot = { x: layerAxis(layers.length), y: { title: 'KL (nats)', min: 0 }, series };
  return [
    ...plots,
    { title: 'By layer', summary: "How far each layer's reading is from the model's output.", plot },
  ];
}
