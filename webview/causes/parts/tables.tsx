import type { VNode } from 'preact';
import { rankedParts, type ScoredPart } from '../../../src/causes/leaders';
import type { Attribution } from '../../../src/causes/types';
import { sum } from '../../../src/metrics/statistics';
import { largestSize, withSign } from '../../../src/causes/figures';
import { visibleToken } from '../../../src/report/visible';
import { siteName } from '../../../src/trace/edits';
import { SignedBar } from '../signed-bar';
import type { PartChoiceProps } from './map';

const LEADERS = 5;

const REST_NAMES: Record<keyof Attribution['restParts'], string> = {
  embedding: 'embedding',
  perLayerInputs: 'per-layer embeddings',
  attentionBiases: 'attention biases',
  finalNormBias: "final norm's bias",
  edits: 'steering and adapter',
  rounding: 'rounding',
};

type NamedPart = ScoredPart & { name: string };

export function LeadingParts(props: PartChoiceProps): VNode {
  return (
    <Leaders
      {...props}
      ranked={rankedParts(props.result).map((part) => ({ ...part, name: siteName(part.site) }))}
    />
  );
}

type LeadersProps = Omit<PartChoiceProps, 'site'> & { site?: string; ranked: NamedPart[] };

/** The two ends of a ranking. A name chooses its site. */
export function Leaders({ result, ranked, site: chosen, onChoose }: LeadersProps): VNode {
  const largest = largestSize(ranked.map(({ value }) => value));
  const table = (side: string, parts: NamedPart[]): VNode => (
    <table data-part={side.toLowerCase()}>
      <caption>
        {side} “<code>{visibleToken(result.target.label)}</code>”
      </caption>
      <tbody>
        {parts.slice(0, LEADERS).map(({ site, name, value }) => (
          <tr key={name} class={site === chosen ? 'chosen' : undefined}>
            <th class="name" scope="row">
              <button class="link" onClick={() => onChoose(site)}>
                {name}
              </button>
            </th>
            <td>
              <SignedBar value={value} largest={largest} />
            </td>
          </tr>
        ))}
        {parts.length === 0 && (
          <tr>
            <td class="name hint">No part</td>
          </tr>
        )}
      </tbody>
    </table>
  );
  const [favouring, opposing] = [1, -1].map((sign) => ranked.filter(({ value }) => sign * value > 0));
  return (
    <div class="leaders">
      {table('For', favouring)}
      {table('Against', opposing.reverse())}
    </div>
  );
}

export function PartSums({ result }: { result: Attribution }): VNode {
  const { heads, mlps, rest, restParts, difference } = result;
  const ofRest = Object.entries(REST_NAMES).flatMap(([key, name]) => {
    const value = restParts[key as keyof typeof restParts] ?? 0;
    return Math.abs(value) < 0.005 ? [] : `${name} ${withSign(value)}`;
  });
  const row = (name: string, value: number, remark = ''): VNode => (
    <tr>
      <th class="name" scope="row">
        {name} {remark && <span class="hint">({remark})</span>}
      </th>
      <td>{withSign(value)}</td>
    </tr>
  );
  return (
    <table class="sums" data-part="sums">
      <caption>How the parts sum</caption>
      <tbody>
        {row('Heads', sum(heads.flat()))}
        {row('MLPs', sum(mlps))}
        {row('Rest', rest, ofRest.join(', '))}
      </tbody>
      <tfoot>{row('Logit difference', difference)}</tfoot>
    </table>
  );
}
