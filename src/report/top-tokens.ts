// Where a second reading of a text put another token first, in words, tables and marks.
import { precisionLabel } from '../common/precision';
import { isSameRevision } from '../common/revision';
import type { Run, Token, Trace } from '../formats/trace';
import type { TopToken, TopTokenComparison } from '../metrics/divergence';
import { formatFigure } from '../metrics/glossary';
import { editsLabel, isSameEdits } from '../trace/edits';
import { modelOf, shortName, tokenLabel } from '../trace/runs';
import type { DiffPiece } from './comparison-pieces';
import { visibleToken } from './visible';

export const PARTING_LAYER =
  'The layer from which the two runs have different top tokens at every layer up to the last.';

/** What tells the two readings apart, such as `fp32` and `int4`. */
export function readingNames(trace: Trace, ...runs: [Run, Run]): string[] {
  const [a, b] = runs.map((run) => modelOf(trace, run));
  const [isOtherModel, isOtherEdits] = [!isSameRevision(a, b), !isSameEdits(runs[0].edits, runs[1].edits)];
  return [a, b].map((model, side) => {
    const parts = [
      isOtherModel && shortName(model.id),
      precisionLabel(a) !== precisionLabel(b) && precisionLabel(model),
      isOtherEdits && (editsLabel(runs[side].edits) || 'no edits'),
    ];
    return [runs[side].id, `(${parts.filter(Boolean).join(', ')})`].filter((part) => part !== '()').join(' ');
  });
}

/** Sentences of plain text, the first with the share that stayed. */
export function topTokenFindings(trace: Trace, a: Run, b: Run, compared: TopTokenComparison): string[] {
  const { positions, same, changes, notes } = compared;
  const [first, second] = readingNames(trace, a, b);
  const counts = `${(positions - changes.length).toLocaleString('en-US')} of ${positions.toLocaleString('en-US')}`;
  // One change in a long text must not read as 100%.
  const share = Math.min(100 * same, changes.length > 0 ? 99.9 : 100).toFixed(1);
  const layers = changes.flatMap(({ layer }) => layer ?? []).sort((x, y) => x - y);
  const median = layers.at((layers.length - 1) >> 1);
  return [
    `${second} keeps the top token of ${first} at ${counts} positions (${share}%).`,
    ...(median === undefined
      ? []
      : [
          `Where it changed, the median layer from which the two part for good is ${median} of ${trace.model.layers}.`,
        ]),
    ...notes,
  ];
}

/** A row for each change, under a row of headings. */
export function changeTable(trace: Trace, a: Run, b: Run, { changes }: TopTokenComparison): string[][] {
  const label = (id: number): string => visibleToken(tokenLabel(trace, id));
  const top = ({ id, probability }: TopToken): string =>
    `${label(id)} (${formatFigure('probability', probability)})`;
  return [
    ['At', 'Token', `Top in ${visibleToken(a.id)}`, `Top in ${visibleToken(b.id)}`, 'From layer'],
    ...changes.map(({ position, token, from, to, layer }) => [
      ...[String(position), label(token), top(from), top(to)],
      formatFigure('layer', layer),
    ]),
  ];
}

/** A row for each layer from which some tokens part, under a row of headings. Empty if there is none. */
export function partingTable({ byLayer }: TopTokenComparison): string[][] {
  const rows = (byLayer ?? []).flatMap((count, index) =>
    count > 0 ? [[String(index + 1), String(count)]] : [],
  );
  return rows.length > 0 ? [['From layer', 'Changed tokens'], ...rows] : [];
}

/** The whole text, marked at each token for whose place the top token changed. */
export function changedTokenPieces(tokens: readonly Token[], { changes }: TopTokenComparison): DiffPiece[] {
  const changed = new Set(changes.map(({ position }) => position));
  const pieces: DiffPiece[] = [];
  let position: number | undefined;
  tokens.forEach(({ text }, at) => {
    // A part of a character has no text, so the whole character takes its mark.
    position ??= changed.has(at) ? at : undefined;
    if (text === '') return;
    const last = pieces.at(-1);
    if (position !== undefined)
      pieces.push({ kind: 'changed', text: text.replace(/\r?\n/g, '↵$&'), position });
    else if (last?.kind === 'same') last.text += text;
    else pieces.push({ kind: 'same', text });
    position = undefined;
  });
  return pieces;
}
