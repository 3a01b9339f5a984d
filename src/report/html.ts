import { escapeHtml } from './escape';
import { visible } from './visible';

/** Finished markup. Only `html` makes it, so a plain string can never reach a page unescaped. */
export interface Markup {
  readonly markup: string;
}

export type Content = Markup | string | number | false | readonly Content[];

/** A template tag that escapes every string put into it. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return { markup: parts.reduce((text, part, index) => text + render(contents[index - 1]) + part) };
}

function render(content: Content): string {
  if (content === false) return '';
  if (typeof content !== 'object') return escapeHtml(visible(String(content)));
  return 'markup' in content ? content.markup : content.map(render).join('');
}

/** The first row has the headings. The first `textColumns` align left, and the figures after them right. */
export function htmlTable(rows: readonly (readonly Content[])[], textColumns = 1): Markup {
  const [head, ...body] = rows;
  const kind = (column: number): string => (column < textColumns ? 'name' : 'figure');
  const headings = head.map((cell, column) => html`<th scope="col" class="${kind(column)}">${cell}</th>`);
  const cells = (row: readonly Content[]): Markup[] =>
    row.map((cell, column) => html`<td class="${kind(column)}">${cell}</td>`);
  return html`<div class="scroll" tabindex="0">
    <table>
      <thead>
        <tr>
          ${headings}
        </tr>
      </thead>
      <tbody>
        ${body.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}
