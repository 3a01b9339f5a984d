import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Token } from '../../src/formats/trace';
import { formatFigure, GLOSSARY, headingOf, valleySign, type FigureName } from '../../src/metrics/glossary';
import { hasExperts } from '../../src/trace/routing';
import { Figure } from '../charts/figure';
import { layerAxis, pointsFrom, type Plot } from '../charts/plot';
import { Section, Table } from '../controls/layout';
import { Dropdown, type Choice } from '../controls/toolkit';
import { labelOf } from '../state/store';
import { LayerExperts } from './experts';
import { layerRows } from './layer-rows';

const TOP_SHOWN = 3;

function entropyPlot({ layers, valley, substitution }: Token): Plot {
  const label = `${valleySign(!!substitution)} valley`;
  return {
    x: layerAxis(layers!.entropy.length),
    y: { title: headingOf('entropy'), min: 0 },
    series: [{ label: 'Entropy', points: pointsFrom(layers!.entropy) }],
    marks: valley === undefined ? [] : [{ label, x: valley }],
  };
}

type View = 'tokens' | 'figures' | 'experts';

/** Those that the token has numbers for. */
function viewsOf(token: Token): Choice<View>[] {
  return [
    ...(token.layers!.topIds ? [{ value: 'tokens' as const, label: 'Top tokens' }] : []),
    { value: 'figures', label: 'Figures' },
    ...(hasExperts(token) ? [{ value: 'experts' as const, label: 'Experts' }] : []),
  ];
}

const view = signal<View>('tokens');

function TopTokens({ token }: { token: Token }): VNode {
  const { topIds, topLogprobs } = token.layers!;
  const cells = (index: number): VNode[] | undefined =>
    topIds?.[index]?.slice(0, TOP_SHOWN).map((id, rank) => {
      const probability = Math.exp(topLogprobs?.[index]?.[rank] ?? NaN);
      return (
        <td
          key={rank}
          class={id === token.id ? 'chosen' : undefined}
          title={`${labelOf(id)} ${formatFigure('probability', probability)}`}
        >
          <span class="row tight">
            <span class="hint">{Number.isNaN(probability) ? '' : probability.toFixed(2)}</span>
            <code class="clipped">{labelOf(id)}</code>
          </span>
        </td>
      );
    });
  return (
    <table class="top-tokens" aria-label="Top tokens by layer">
      <thead>
        <tr>
          <th>Layer</th>
          <th class="name" colSpan={TOP_SHOWN}>
            Its likeliest tokens, each after its probability
          </th>
        </tr>
      </thead>
      <tbody>{layerRows(token, cells)}</tbody>
    </table>
  );
}

function LayerFigures({ token }: { token: Token }): VNode {
  const { entropy, normRatio, cosine, logprob } = token.layers!;
  const columns = Object.entries({ entropy, logprob, normRatio, cosine }) as [FigureName, number[]][];
  const cells = (index: number): VNode[] =>
    columns.map(([name, values]) => <td key={name}>{formatFigure(name, values[index])}</td>);
  return (
    <Table label="Figures by layer">
      <thead>
        <tr>
          <th>Layer</th>
          {columns.map(([name]) => (
            <th key={name} title={GLOSSARY[name].explanation}>
              {headingOf(name)}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>{layerRows(token, cells)}</tbody>
    </Table>
  );
}

export function ByLayer({ token }: { token: Token }): VNode {
  const plot = useMemo(() => entropyPlot(token), [token]);
  const views = viewsOf(token);
  const shown = (views.find(({ value }) => value === view.value) ?? views[0]).value;
  const LayerTable = { tokens: TopTokens, figures: LayerFigures, experts: LayerExperts }[shown];
  const picker = (
    <Dropdown
      label="Layer table shows"
      value={shown}
      choices={views}
      onChange={(value) => (view.value = value)}
    />
  );
  return (
    <Section title="Through the layers" actions={views.length > 1 && picker}>
      <LayerTable token={token} />
      <Figure
        title="Entropy by layer"
        summary="The valley is where it stops falling, walking down from the final layer."
        plot={plot}
        height={150}
      />
    </Section>
  );
}
