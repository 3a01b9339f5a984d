import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { CAPTIONS } from '../../../src/causes/captions';
import type { Attribution, SublayerReading } from '../../../src/causes/types';
import { formatFigure } from '../../../src/metrics/glossary';
import { withSign } from '../../../src/causes/figures';
import { visibleToken } from '../../../src/report/visible';
import { Figure } from '../../charts/figure';
import type { Plot, PlotSeries, Point } from '../../charts/plot';
import { Section, Table } from '../../controls/layout';
import { Button } from '../../controls/toolkit';
import { attributeAnswer } from '../../state/causes';
import { busy } from '../../state/store';
import { Working } from '../frame';
import { askAttribution, wantsSublayers } from './asking';

/** Block 9's attention is half-way from lens layer 9 to 10. */
function layerOf({ after, block }: SublayerReading): number {
  return block + { embedding: 0, attention: 0.5, mlp: 1 }[after];
}

function plotOf(readings: readonly SublayerReading[]): Plot {
  const pointOf = (reading: SublayerReading): Point => ({ x: layerOf(reading), y: reading.difference });
  const afterAttention = readings.filter(({ after }) => after === 'attention').map(pointOf);
  const afterMlp = readings.filter(({ after }) => after === 'mlp').map(pointOf);
  const series: PlotSeries[] = [
    { label: 'Logit difference', points: readings.map(pointOf) },
    { label: 'After attention', kind: 'dots', points: afterAttention },
    { label: 'After the MLP', kind: 'dots', points: afterMlp, style: 0 },
  ];
  return {
    x: { title: 'Lens layer', min: 0, max: layerOf(readings.at(-1)!), integer: true },
    y: { title: 'Logit difference' },
    series: series.filter(({ points }) => points.length > 0),
  };
}

function Readings({ readings }: { readings: SublayerReading[] }): VNode {
  const plot = useMemo(() => plotOf(readings), [readings]);
  return (
    <div class="figures sublayers">
      <Figure
        title="Logit difference by sub-layer"
        summary="Each state is read with its own norm, so the steps are not the direct attributions."
        plot={plot}
        height={240}
      />
      <Table label="The lens after each attention and MLP">
        <thead>
          <tr>
            <th class="name">After</th>
            <th>Difference</th>
            <th>Probability</th>
            <th>Rank</th>
            <th class="name">Top token</th>
          </tr>
        </thead>
        <tbody>
          {readings.toReversed().map(({ after, block, difference, logprob, rank, top }) => (
            <tr key={`${after} ${block}`}>
              <th class="name" scope="row">
                {{ embedding: 'embedding', attention: `attention ${block}`, mlp: `MLP ${block}` }[after]}
              </th>
              <td>{withSign(difference)}</td>
              <td>{formatFigure('probability', Math.exp(logprob))}</td>
              <td>{formatFigure('rank', rank)}</td>
              <td class="name code">{visibleToken(top.label)}</td>
            </tr>
          ))}
        </tbody>
      </Table>
    </div>
  );
}

export function Sublayers({ result: { sublayers } }: { result: Attribution }): VNode {
  const setOpen = (open: boolean): void => {
    wantsSublayers.value = open;
    if (open && !sublayers && !busy.value) askAttribution();
  };
  return (
    <Section title="Sub-layer lens" summary={CAPTIONS.sublayers} folding={[wantsSublayers.value, setOpen]}>
      {sublayers ? (
        <Readings readings={sublayers} />
      ) : (
        <div class="row question">
          {attributeAnswer.value?.status === 'running' ? (
            <Working>Measuring…</Working>
          ) : (
            <Button disabled={busy.value} onClick={() => askAttribution()}>
              Read the sub-layers
            </Button>
          )}
        </div>
      )}
    </Section>
  );
}
