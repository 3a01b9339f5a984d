import type { VNode } from 'preact';
import type { Grid } from '../../src/formats/calibration';
import { fittedCells } from '../../src/metrics/calibration';
import { formatFigure, GLOSSARY } from '../../src/metrics/glossary';
import { sum } from '../../src/metrics/statistics';
import { visibleLine } from '../../src/report/visible';
import { Figure } from '../charts/figure';
import type { Plot } from '../charts/plot';
import { Bar, Empty, Section, statOf, Stats, Table } from '../controls/layout';
import { Button } from '../controls/toolkit';
import { runCommand } from '../state/host';
import { busy, grid } from '../state/store';
import { binLabel, GridMap } from './grid-map';

function fitPlot({ bins, fit }: Grid): Plot {
  const points = fittedCells(bins).map(({ probability, correctness }) => ({
    x: probability,
    y: correctness,
  }));
  const ends = [Math.min(0.1, ...points.map(({ x }) => x)), 1];
  return {
    x: { title: 'Mean probability (log scale)', log: true, max: 1 },
    y: { title: 'Correctness (log scale)', log: true },
    series: [
      { label: 'Cells', kind: 'dots', points },
      { label: 'Fit', points: ends.map((x) => ({ x, y: 10 ** fit.a * x ** fit.b })) },
      { label: 'Perfect calibration', points: ends.map((x) => ({ x, y: x })) },
    ],
  };
}

function Fit({ grid }: { grid: Grid }): VNode {
  const { a, b, error } = grid.fit;
  const stats = [
    {
      key: 'a',
      label: 'Intercept A',
      value: a.toFixed(3),
      summary: 'Below 0, even a certain prediction is sometimes wrong.',
    },
    {
      key: 'b',
      label: 'Slope B',
      value: b.toFixed(3),
      summary: 'Above 1, unlikely tokens are right less often than their probability says.',
    },
    statOf('fitError', error),
  ];
  return (
    <Section
      title="Fit"
      summary="log₁₀ correctness = A + B · log₁₀ probability, by least squares over the cells that are not 0."
    >
      <Stats stats={stats} />
      <div class="figures">
        <Figure
          title="Correctness against probability"
          summary="One dot for each cell. calibrated-epsilon cuts by the fit."
          plot={fitPlot(grid)}
          height={230}
        />
        <Accuracies grid={grid} />
      </div>
    </Section>
  );
}

function Accuracies({ grid }: { grid: Grid }): VNode {
  const { label, explanation } = GLOSSARY.expectedAccuracy;
  const rows = grid.bins.map(({ steps, expectedAccuracy }, index) => (
    <tr key={index}>
      <th scope="row" class="name">
        {binLabel(index)}
      </th>
      <td>{steps.toLocaleString('en')}</td>
      <td>
        <Bar share={expectedAccuracy}>
          {formatFigure('expectedAccuracy', steps > 0 ? expectedAccuracy : null)}
        </Bar>
      </td>
    </tr>
  ));
  return (
    <figure>
      <figcaption>
        <div>
          <h3>{label}</h3>
          <p class="hint">{explanation}</p>
        </div>
      </figcaption>
      <Table label={label}>
        <thead>
          <tr>
            <th class="name">Confidence</th>
            <th>Steps</th>
            <th>{label}</th>
          </tr>
        </thead>
        <tbody>{rows.reverse()}</tbody>
      </Table>
    </figure>
  );
}

function Calibrate({ primary }: { primary?: boolean }): VNode {
  return (
    <Button primary={primary} disabled={busy.value} onClick={() => runCommand('calibrate')}>
      Calibrate on a data set…
    </Button>
  );
}

export function CalibrationPage(): VNode {
  if (!grid.value) {
    return (
      <Empty title="No calibration grid yet">
        <p>
          A grid records how often the model's first, second, … twentieth choice is the right one, at each
          level of confidence. The stages <code>calibrated-top-k</code> and <code>calibrated-epsilon</code>{' '}
          cut by it.
        </p>
        <Calibrate primary />
      </Empty>
    );
  }
  const { model, temperature, bins } = grid.value;
  const steps = sum(bins.map((bin) => bin.steps)).toLocaleString('en');
  return (
    <div class="page">
      <div class="row page-head">
        <span class="hint">
          {visibleLine(model.id)} · temperature {temperature} · {steps} steps
        </span>
        <span class="spacer" />
        <Calibrate />
      </div>
      <GridMap grid={grid.value} />
      <Fit grid={grid.value} />
    </div>
  );
}
