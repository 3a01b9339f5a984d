import { formatFigure, GLOSSARY, headingOf } from '../metrics/glossary';
import type { BranchOutline, Outline } from './comparison-outline';
import { piecesAsText, type DiffPiece } from './comparison-pieces';
import { escapeMarkdown, fencedBlock } from './escape';
import { markdownTable } from './tables';
import { visible } from './visible';

export function comparisonMarkdown({ model, figures, branches }: Outline): string {
  const { opening } = partsOf(branches[0].pieces);
  const blocks = [
    '# Decoding comparison',
    escapeMarkdown(model),
    markdownTable([
      ['Branch', ...figures.map(headingOf)],
      ...branches.map((branch) => [
        escapeMarkdown(branch.title),
        ...figures.map((name) => formatFigure(name, branch.figures[name])),
      ]),
    ]),
    ...(branches.length > 1 ? ['Words that differ from the baseline are ⟦marked⟧.'] : []),
    ...(opening.length > 0 ? ['## Preceding text', blockOf(opening)] : []),
    ...branches.flatMap(branchBlocks),
    '## Figures',
    figures.map((name) => `- **${GLOSSARY[name].label}.** ${GLOSSARY[name].explanation}`).join('\n'),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function branchBlocks({ title, details, pieces, findings, decisions, topTokens }: BranchOutline): string[] {
  const tableOf = (rows: string[][] | undefined, textColumns: number): string[] =>
    rows?.length
      ? [
          markdownTable(
            rows.map((row) => row.map(escapeMarkdown)),
            textColumns,
          ),
        ]
      : [];
  return [
    `## ${escapeMarkdown(title)}`,
    escapeMarkdown(details),
    blockOf(partsOf(pieces).stretch),
    ...findings.map(escapeMarkdown),
    ...tableOf(decisions, 2),
    ...tableOf(topTokens?.layers, 1),
    ...tableOf(topTokens?.changes, 4),
  ];
}

/** The text before the compared stretch, and the stretch. A turn that is in both has its role in both. */
function partsOf(pieces: readonly DiffPiece[]): Record<'opening' | 'stretch', DiffPiece[]> {
  const isCompared = ({ kind }: DiffPiece): boolean => kind === 'same' || kind === 'changed';
  const first = pieces.findIndex(isCompared);
  if (first < 0) return { opening: [...pieces], stretch: [] };
  const before = pieces.slice(0, first);
  return {
    opening: before.at(-1)?.kind === 'role' ? before.slice(0, -1) : before,
    stretch: [
      ...before.filter(({ kind }) => kind === 'role').slice(-1),
      ...pieces.slice(first, pieces.findLastIndex(isCompared) + 1),
    ],
  };
}

function blockOf(pieces: readonly DiffPiece[]): string {
  return fencedBlock(visible(piecesAsText(pieces)));
}
