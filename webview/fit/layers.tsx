import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Run, Trace } from '../../src/formats/trace';
import { GLOSSARY, headingOf } from '../../src/metrics/glossary';
import { compareLayers, LAYER_MEASURES } from '../../src/metrics/layers';
import { visibleLine } from '../../src/report/visible';
import { editsLabel, isSameEdits } from '../../src/trace/edits';
import { modelOf, readerLabel, tokensOf } from '../../src/trace/runs';
import { Figures } from '../charts/figure';
import { layerAxis, pointsFrom, type Explained } from '../charts/plot';

function plotsOf(trace: Trace, runs: Run[]): Explained[] {
  const compared = compareLayers(tokensOf(trace, runs[0]), tokensOf(trace, runs[1]));
  if (!compared) return [];
  const x = layerAxis(trace.model.layers);
  const labels = runs.map((run) => {
    const reader = [readerLabel(modelOf(trace, run)), editsLabel(run.edits)].filter(Boolean).join(', ');
    return visibleLine(`${run.id} ${reader}`);
  });
  const agreement = pointsFrom(compared.agreement.map((share) => (share === null ? undefined : 100 * share)));
  return [
    {
      title: 'Same top token',
      summary: 'How often the two put the same token first, at each layer.',
      plot: {
        x,
        y: { title: 'Share of tokens (%)', min: 0, max: 100 },
        series: [{ label: 'Same', kind: 'bars', points: agreement }],
      },
    },
    ...LAYER_MEASURES.map((name) => ({
      title: GLOSSARY[name].label,
      summary: GLOSSARY[name].explanation,
      plot: {
        x,
        y: { title: headingOf(name) },
        series: compared[name].map((means, side) => ({ label: labels[side], points: pointsFrom(means) })),
      },
    })),
  ];
}

/** One text as two models, two lenses or two sets of edits read it. */
export function LayerByLayer({ trace, a, b }: { trace: Trace; a: Run; b: Run }): VNode {
  const plots = useMemo(() => plotsOf(trace, [a, b]), [trace, a, b]);
  return (
    <div data-part="layer-by-layer">
      <p class="hint">
        {isSameEdits(a.edits, b.edits)
          ? 'The same tokens, read by another model, at another precision or through another lens.'
          : 'The two have different edits and still the same tokens, so any effect is in the measurements.'}{' '}
        Means over the tokens that have their layers in both.
      </p>
      <Figures figures={plots} />
    </div>
  );
}
