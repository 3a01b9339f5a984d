import { visibleLine } from './visible';

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** Safe between tags and in a quoted attribute. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/**
 * One line that Markdown shows as it is, in a paragraph, a link's label or a table cell. Bare addresses,
 * formulas and VS Code's `$(icon)` stay text too. Not for use inside a code span.
 */
export function escapeMarkdown(text: string): string {
  return visibleLine(text)
    .replace(/[\\`*_{}[\]()<>#+\-.!|~&$:@=^]/g, '\\$&')
    .replace(/^ | $|(?<= ) /g, '&nbsp;');
}

/** A code block whose fence is longer than any run of backticks in the text. */
export function fencedBlock(text: string): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}text\n${text}\n${fence}`;
}

/** An apostrophe keeps a spreadsheet from running the text. Some trim a cell first, so spaces hide nothing. */
export function escapeFormula(text: string): string {
  return /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/.test(text) ? `'${text}` : text;
}
