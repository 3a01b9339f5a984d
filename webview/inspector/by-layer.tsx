import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatFigure, GLOSSARY, headingOf } from '../../src/metrics/glossary';
import { range } from '../../src/metrics/statistics';
import type { Token } from '../../src/trace/schema';
import { Figure } from '../charts/figure';
import { layerAxis, pointsFrom, type Plot } from '../charts/plot';
import { Section, Table } from '../controls/layout';
import { labelOf } from '../state/store';

const TOP_SHOWN = 3;

function entropyPlot({ layers, valley }: Token): Plot {
  return {
    x: layerAxis(layers!.entropy.length),
    y: { title: headingOf('entropy'), min: 0 },
    series: [{ label: 'Entropy', points: pointsFrom(layers!.entropy) }],
    marks: valley === undefined ? [] : [{ label: 'valley', x: valley }],
  };
}

function LayerTable({ token }: { token: Token }): VNode {
  const { entropy, normRatio, cosine, logprob, topIds, topLogprobs } = token.layers!;
  return (
    <Table label="Top tokens by layer">
      <thead>
        <tr>
          <th>Layer</th>
          <th class="name">Top tokens and their probabilities</th>
          <th title={GLOSSARY.entropy.explanation}>{headingOf('entropy')}</th>
          <th title="The probability that the layer gives the token in the text.">This token</th>
          <th title={GLOSSARY.normRatio.explanation}>{headingOf('normRatio')}</th>
          <th title={GLOSSARY.cosine.explanation}>{headingOf('cosine')}</th>
        </tr>
      </thead>
      <tbody>
        {range(entropy.length)
          .reverse()
          .map((index) => (
            <tr key={index}>
              <th scope="row">{`${index + 1 === token.valley ? '▽ ' : ''}${index + 1}`}</th>
              <td class="name tops">
                {topIds?.[index]?.slice(0, TOP_SHOWN).map((id, rank) => (
                  <span key={rank} class={id === token.id ? 'chosen' : undefined}>
                    <code>{labelOf(id)}</code>
                    {Math.exp(topLogprobs?.[index]?.[rank] ?? NaN)
                      .toFixed(2)
                      .replace(/^0|NaN/, '')}
                  </span>
                ))}
              </td>
              <td>{formatFigure('entropy', entropy[index])}</td>
              <td>{formatFigure('probability', Math.exp(logprob[index]))}</td>
              <td>{formatFigure('normRatio', normRatio[index])}</td>
              <td>{formatFigure('cosine', cosine[index])}</td>
            </tr>
          ))}
      </tbody>
    </Table>
  );
}

export function ByLayer({ token }: { token: Token }): VNode {
  const plot = useMemo(() => entropyPlot(token), [token]);
  return (
    <Section title="Through the layers">
      <Figure
        title="Entropy by layer"
        summary={`Valley: ${GLOSSARY.valley.explanation.replace('The', 'the')}`}
        plot={plot}
        height={150}
      />
      <LayerTable token={token} />
    </Section>
  );
}
