import { formatFigure, GLOSSARY, headingOf } from '../metrics/glossary';
import { textOf } from '../trace/runs';
import type { BranchOutline, Outline } from './comparison-outline';
import { escapeMarkdown, fencedBlock } from './escape';
import { markdownTable } from './tables';
import { visible } from './visible';

export function comparisonMarkdown({ model, figures, branches }: Outline): string {
  const [opening] = branches[0].pieces;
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
    ...(opening?.kind === 'context' ? ['## Preceding text', fencedBlock(visible(opening.text))] : []),
    ...branches.flatMap(branchBlocks),
    '## Figures',
    figures.map((name) => `- **${GLOSSARY[name].label}.** ${GLOSSARY[name].explanation}`).join('\n'),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function branchBlocks({ title, details, tokens, findings, decisions }: BranchOutline): string[] {
  const cells = decisions.map((row) => row.map(escapeMarkdown));
  return [
    `## ${escapeMarkdown(title)}`,
    escapeMarkdown(details),
    fencedBlock(visible(textOf(tokens))),
    ...findings.map(escapeMarkdown),
    ...(cells.length > 0 ? [markdownTable(cells, 2)] : []),
  ];
}
