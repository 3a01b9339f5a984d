// An experiment's template: text with {column} wherever a row's cell goes.

export interface Placeholder {
  name: string;
  /** As the template has it, braces included. */
  written: string;
  /** `{{name}}` is the way to write `{name}` as text, and `{a few words}` is text unless a column has that name. */
  kind: 'column' | 'escaped' | 'words';
}

export type Template = (string | Placeholder)[];

/** The row's prompt, whichever column holds it. */
export const PROMPT = 'prompt';

const NAME = String.raw`[\p{L}_][\p{L}\p{N}_.-]*(?: [\p{L}\p{N}_.-]+){0,5}`;
/** The braces of \frac{a}{b} and x^{n} are LaTeX's, as are those of \boxed{answer}. */
const LATEX_GROUPS = String.raw`\\[a-zA-Z]{2,}(?:\{(?!${PROMPT}\})[^{}]*\})+|[\^_]\{\w{1,2}\}`;
const PIECE = new RegExp(String.raw`${LATEX_GROUPS}|\{\{(?!${PROMPT}\})(${NAME})\}\}|\{(${NAME})\}`, 'gu');

export function parseTemplate(text: string): Template {
  const template: Template = [];
  let from = 0;
  for (const { 0: written, 1: escaped, 2: name, index } of text.matchAll(PIECE)) {
    if (escaped === undefined && name === undefined) continue;
    const kind = escaped ? 'escaped' : name.includes(' ') ? 'words' : 'column';
    template.push(text.slice(from, index), { name: escaped ?? name, written, kind });
    from = index + written.length;
  }
  return [...template, text.slice(from)];
}

export function placeholdersOf(template: Template): Placeholder[] {
  return template.filter((piece) => typeof piece !== 'string');
}

/** A cell's own braces are never filled in. `cellOf` gives undefined for words that are no column. */
export function fillTemplate(template: Template, cellOf: (name: string) => string | undefined): string {
  const pieces = template.map((piece) => {
    if (typeof piece === 'string') return piece;
    return piece.kind === 'escaped' ? `{${piece.name}}` : (cellOf(piece.name) ?? piece.written);
  });
  return pieces.join('');
}
