import { CAPTIONS, EXPERT_NUMBERING, NUMBERING } from '../../causes/captions';
import { withSign } from '../../causes/figures';
import { rankedMlpParts, rankedParts } from '../../causes/leaders';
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
  const ranked = rankedParts(result).map(({ site, value }) => ({ name: siteName(site), value }));
  const restNames = {
    embedding: restParts.embedding,
    'per-layer embeddings': restParts.perLayerInputs ?? 0,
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
    ...leaders(ranked),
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
    ...(result.experts ? expertsText(result) : []),
    ...(head ? [caption(`Head ${head.site}. ${CAPTIONS.head}`) + headTable(head, label)] : []),
    ...(sublayers ? [caption(CAPTIONS.sublayers) + sublayerTable(sublayers)] : []),
  ].join('\n');
}

function leaders(ranked: readonly { name: string; value: number }[]): [string, string][] {
  const side = (parts: typeof ranked, sign: number): string =>
    dotted(
      parts.slice(0, LEADERS).map(({ name, value }) => sign * value > 0 && `${name} ${withSign(value)}`),
    );
  return [
    ['For', side(ranked, 1)],
    ['Against', side(ranked.toReversed(), -1)],
  ];
}

function expertsText(result: Attribution): string[] {
  const { experts = [], sharedMlps, mlps } = result;
  const places = range(Math.max(...experts.map(({ length }) => length)));
  const digits = Math.max(...experts.flat().map(({ expert }) => String(expert).length));
  const rows = [...experts.entries()]
    .filter(([, chosen]) => chosen.length > 0)
    .map(([block, chosen]) => [
      String(block),
      withSign(mlps[block]),
      ...(sharedMlps ? [withSign(sharedMlps[block] ?? 0)] : []),
      ...chosen.map(
        ({ expert, score }) => `${String(expert).padStart(digits)}: ${withSign(score).padStart(5)}`,
      ),
    ]);
  const head = [
    'Block',
    'MLP',
    ...(sharedMlps ? ['Shared'] : []),
    ...places.map((place) => `Choice ${place + 1}`),
  ];
  return [
    caption(`${CAPTIONS.experts} A choice reads "expert: score". ${EXPERT_NUMBERING}`) +
      table([head, ...rows]),
    facts(leaders(rankedMlpParts(result))),
  ];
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
