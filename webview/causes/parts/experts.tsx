// What a mixture's MLPs are made of.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { CAPTIONS, EXPERT_NUMBERING } from '../../../src/causes/captions';
import { largestSize, withSign } from '../../../src/causes/figures';
import { rankedMlpParts } from '../../../src/causes/leaders';
import type { Attribution } from '../../../src/causes/types';
import { signedTextTintAt } from '../../../src/panel/colouring';
import { expertName, listExperts } from '../../../src/trace/routing';
import { Section, Table } from '../../controls/layout';
import type { PartChoiceProps } from './map';
import { Leaders } from './tables';

const LEADING_EXPERTS = 3;

/** One line for a chosen MLP, or nothing if it is dense. */
export function LeadingExperts({ result, block }: { result: Attribution; block: number }): VNode | null {
  const parts = rankedMlpParts(result).filter((part) => part.block === block);
  if (parts.length === 0) return null;
  const leading = parts.sort((a, b) => Math.abs(b.value) - Math.abs(a.value)).slice(0, LEADING_EXPERTS);
  return (
    <p class="row" data-part="made-of">
      <span class="hint">Largest parts</span>
      {leading.map(({ name, value }) => (
        <span key={name} class="figure">
          {name}: {withSign(value)}
        </span>
      ))}
    </p>
  );
}

export function ExpertScores({ result, site, onChoose }: PartChoiceProps): VNode {
  const { experts = [], sharedMlps, mlps } = result;
  const ranked = rankedMlpParts(result);
  const largest = largestSize(ranked.map(({ value }) => value));
  const tinted = (value: number): { background: string } => ({
    background: signedTextTintAt(value / largest),
  });
  const rows = [...experts.entries()].filter(([, chosen]) => chosen.length > 0).reverse();
  const scores = useRef<HTMLDivElement>(null);
  // Only the table scrolls. The page stays, because the choice may have been made in the map above.
  useLayoutEffect(() => {
    const box = scores.current?.querySelector('.table-scroll');
    const row = box?.querySelector<HTMLElement>('.chosen');
    if (row && box) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  }, [site]);
  return (
    <Section title="Experts" summary={`${CAPTIONS.experts} ${EXPERT_NUMBERING}`}>
      <div ref={scores} class="expert-scores" data-part="experts">
        <Leaders
          result={result}
          ranked={ranked.map((part) => ({ ...part, site: `mlp.${part.block}` }))}
          onChoose={onChoose}
        />
        <Table label="Each block's experts and their scores">
          <thead>
            <tr>
              <th>Block</th>
              <th>MLP</th>
              {sharedMlps && <th>Shared MLP</th>}
              <th class="name" colSpan={Math.max(...experts.map(({ length }) => length))}>
                Its experts in the router's order: expert (weight), and score
              </th>
            </tr>
          </thead>
          <tbody>
            {rows.map(([block, chosen]) => (
              <tr key={block} class={site === `mlp.${block}` ? 'chosen' : undefined}>
                <th scope="row">{block}</th>
                <td>{withSign(mlps[block])}</td>
                {sharedMlps && (
                  <td style={tinted(sharedMlps[block] ?? 0)}>{withSign(sharedMlps[block] ?? 0)}</td>
                )}
                {chosen.map(({ expert, weight, score }) => (
                  <td
                    key={expert}
                    style={tinted(score)}
                    title={`${expertName({ block, expert })}: ${withSign(score, 4)}`}
                  >
                    <small>{listExperts([{ expert, weight }])}</small> {withSign(score)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </Table>
      </div>
    </Section>
  );
}
