import { escapeFormula } from './escape';
import { visible } from './visible';

export type TableCell = string | number | null;

/** RFC 4180. Text is always quoted, so that a program that splits at semicolons cannot start a cell in it. */
export function csvTable(rows: readonly (readonly TableCell[])[]): string {
  return rows.map((row) => `${row.map(csvCell).join(',')}\r\n`).join('');
}

function csvCell(cell: TableCell): string {
  if (typeof cell === 'string') return `"${escapeFormula(visible(cell)).replaceAll('"', '""')}"`;
  return Number.isFinite(cell) ? String(cell) : '';
}

/** Cells are Markdown already. The first `textColumns` align left, and the figures after them right. */
export function markdownTable(rows: readonly (readonly string[])[], textColumns = 1): string {
  const [head, ...body] = rows;
  const rule = head.map((_, column) => (column < textColumns ? '---' : '---:'));
  return [head, rule, ...body].map((row) => `| ${row.join(' | ')} |`).join('\n');
}
