import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Run, Trace } from '../../src/formats/trace';
import {
  COMPARISON_FIGURES,
  comparisonTable,
  entropyPoints,
  meanEntropies,
  type ComparisonRow,
} from '../../src/metrics/comparison';
import { formatFigure, GLOSSARY, headingOf } from '../../src/metrics/glossary';
import { visibleLine } from '../../src/report/visible';
import { runLabel } from '../../src/trace/runs';
import { Figures } from '../charts/figure';
import { histogram, layerAxis, pointsFrom, type Explained } from '../charts/plot';
import { Section, Spec, Table } from '../controls/layout';
import { MissingLayers } from '../lens/missing-layers';
import { spelledOut } from '../lens/outcome';
import { titleOf } from '../run-picker';
import { useInView } from '../state/in-view';

const HISTOGRAM_BINS = 20;

function entropyPlots(rows: readonly ComparisonRow[], layers: number): Explained[] {
  const y = { title: headingOf('entropy'), min: 0 };
  const byToken = rows.map((row) => ({ label: titleOf(row.run), points: entropyPoints(row) }));
  const byLayer = rows.map((row) => ({ label: titleOf(row.run), points: pointsFrom(meanEntropies(row)) }));
  const plots: Explained[] = [
    {
      title: 'Entropy by token',
      summary: 'How unsure the final layer was along each text.',
      plot: { x: { title: 'Position (tokens)', integer: true }, y, series: byToken },
    },
    {
      title: 'Entropy by layer',
      summary: "The mean over each branch's compared tokens.",
      plot: { x: layerAxis(layers), y, series: byLayer },
    },
  ];
  return plots.slice(0, byLayer.some(({ points }) => points.length > 0) ? 2 : 1);
}

/** What a search recorded of its samples, such as log c. */
function searchPlots(run: Run, style: number): Explained[] {
  return Object.entries(run.series ?? {})
    .filter(([, values]) => values.length > 0)
    .map(([key, values]) => ({
      title: visibleLine(`${spelledOut(key)} in ${run.id}`),
      summary: `Its distribution over the ${values.length} values that the search recorded.`,
      plot: {
        x: { title: spelledOut(key) },
        y: { title: 'Samples', min: 0, integer: true },
        series: [{ label: 'Samples', kind: 'bars', style, points: histogram(values, HISTOGRAM_BINS) }],
      },
    }));
}

function FigureTable({ rows }: { rows: readonly ComparisonRow[] }): VNode {
  const names = COMPARISON_FIGURES.filter((name) => rows.some(({ figures }) => figures[name] !== null));
  return (
    <Table label="Figures by branch">
      <thead>
        <tr>
          <th class="name">Figure</th>
          {rows.map(({ run }) => (
            <th key={run.id} class="code branch-heading">
              <strong>{visibleLine(run.id)}</strong>
              <br />
              <Spec text={runLabel(run)} />
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {names.map((name) => (
          <tr key={name} class="ruled" data-figure={name}>
            <th scope="row" class="name explained">
              {headingOf(name)}
              <p class="hint">{GLOSSARY[name].explanation}</p>
            </th>
            {rows.map(({ run, figures }) => (
              <td key={run.id}>{formatFigure(name, figures[name])}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </Table>
  );
}

export function BranchFigures({ trace, runs }: { trace: Trace; runs: readonly Run[] }): VNode {
  const rows = useMemo(() => comparisonTable(trace, runs), [trace, runs]);
  const plots = useMemo(
    () => [...entropyPlots(rows, trace.model.layers), ...runs.flatMap(searchPlots)],
    [rows],
  );
  useInView(rows.map(({ run, stretch }) => ({ run: run.id, visible: stretch })));
  const scope = rows.some(({ tokens }) => tokens[0]?.role)
    ? 'Over the replies, from where these branches differ. The chat template is left out.'
    : 'Over the stretch that any of these branches re-decoded.';
  return (
    <Section title="Figures" summary={`${scope} One prompt is a small sample.`}>
      {rows.map(({ run, positions }) => (
        <MissingLayers key={run.id} trace={trace} run={run} positions={positions} namesRun />
      ))}
      <FigureTable rows={rows} />
      <Figures figures={plots} />
    </Section>
  );
}
