import { CAPTIONS, NUMBERING } from '../../causes/captions';
import { withSign } from '../../causes/figures';
import { rankedParts } from '../../causes/leaders';
import type { Attribution, HeadReading, SublayerReading } from '../../causes/types';
import type { Token, Trace } from '../../formats/trace';
import { formatFigure } from '../../metrics/glossary';
import { range, sum } from '../../metrics/statistics';
import { visibleToken } from '../../report/visible';
import { siteName } from '../../trace/edits';
import { tokenLabel } from '../../trace/runs';
import { caption, dotted, facts, table } from './layout';

const LEADERS = 5;
const SOURCES_SHOWN = 10;

export function attributionText(result: Attribution, trace: Trace, tokens: readonly Token[]): string {
  const { difference, heads, mlps, rest, restParts, target, against, position, head, sublayers } = result;
  const columns = range(Math.max(...heads.map(({ length }) => length)));
  const map = table([
    ['Block', ...columns.map(String), 'MLP'],
    ...heads.map((row, block) => [
      String(block),
      ...columns.map((column) => (column < row.length ? withSign(row[column]) : '')),
      withSign(mlps[block]),
    ]),
  ]);
  const ranked = rankedParts(result);
  const leaders = (parts: typeof ranked, sign: number): string =>
    dotted(
      parts
        .slice(0, LEADERS)
        .map(({ site, value }) => sign * value > 0 && `${siteName(site)} ${withSign(value)}`),
    );
  const restNames = {
    embedding: restParts.embedding,
    'attention biases': restParts.attentionBiases,
    'final norm bias': restParts.finalNormBias,
    edits: restParts.edits,
    rounding: restParts.rounding,
  };
  const summary = facts([
    [
      'Token',
      `${visibleToken(target.label)} at ${position}, against ${against ? visibleToken(against.label) : 'the mean of all tokens'}`,
    ],
    [
      'Difference',
      `${withSign(difference)} = heads ${withSign(sum(heads.flat()))}, MLPs ${withSign(sum(mlps))}, rest ${withSign(rest)}`,
    ],
    [
      'Rest',
      dotted(
        Object.entries(restNames).map(
          ([name, value]) => Math.abs(value) >= 0.005 && `${name} ${withSign(value)}`,
        ),
      ),
    ],
    ['For', leaders(ranked, 1)],
    ['Against', leaders(ranked.toReversed(), -1)],
    [
      'No heads',
      result.headless.length > 0
        ? `blocks ${result.headless.join(', ')} count as one part each, in column 0`
        : '',
    ],
  ]);
  const label = (at: number): string => visibleToken(tokenLabel(trace, tokens[at].id));
  return [
    caption(`${CAPTIONS.parts} ${NUMBERING}`) + map,
    summary,
    ...(head ? [caption(`Head ${head.site}. ${CAPTIONS.head}`) + headTable(head, label)] : []),
    ...(sublayers ? [caption(CAPTIONS.sublayers) + sublayerTable(sublayers)] : []),
  ].join('\n');
}

/** The positions that lead by either measure, in the order of the text. */
function headTable({ attention, contributions }: HeadReading, label: (position: number) => string): string {
  const leading = (values: readonly number[]): number[] =>
    [...values.keys()].sort((a, b) => Math.abs(values[b]) - Math.abs(values[a])).slice(0, SOURCES_SHOWN);
  const shown = [...new Set([...leading(attention), ...leading(contributions)])].sort((a, b) => a - b);
  return table([
    ['At', 'Token', 'Attention', 'Contribution'],
    ...shown.map((at) => [String(at), label(at), attention[at].toFixed(3), withSign(contributions[at])]),
  ]);
}

function sublayerTable(readings: readonly SublayerReading[]): string {
  return table([
    ['After', 'Difference', 'Probability', 'Rank', 'Entropy', 'Top'],
    ...readings.map(({ after, block, difference, logprob, rank, entropy, top }) => [
      after === 'embedding' ? after : `${after === 'mlp' ? 'MLP' : after} ${block}`,
      withSign(difference),
      formatFigure('probability', Math.exp(logprob)),
      String(rank),
      formatFigure('entropy', entropy),
      visibleToken(top.label),
    ]),
  ]);
}
