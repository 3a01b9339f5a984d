import { visibleLine } from '../../report/visible';
import { dim } from './style';

const GAP = '  ';
const BARS = '▁▂▃▄▅▆▇█';

/** Plain cells under a row of headings. Columns of figures align right. */
export function table(rows: readonly (readonly string[])[]): string {
  const columns = rows[0].map((_, column) => ({
    width: rows.reduce((widest, row) => Math.max(widest, row[column].length), 0),
    figures: rows.slice(1).every((row) => /^([-+]?\d[\d.e%-]*|–|)$/.test(row[column])),
  }));
  const [head, ...body] = rows.map((row) =>
    columns
      .map(({ width, figures }, column) =>
        figures ? row[column].padStart(width) : row[column].padEnd(width),
      )
      .join(GAP)
      .trimEnd(),
  );
  return lines([dim(head), ...body]);
}

/** Labelled sentences, wrapped to the terminal. Those without text are left out. */
export function facts(entries: readonly (readonly [label: string, text: string])[], style = dim): string {
  const shown = entries.filter(([, text]) => text !== '');
  const indent = Math.max(...shown.map(([label]) => label.length)) + GAP.length;
  return lines(
    shown.flatMap(([label, text]) =>
      wrap(text, indent).map((line, index) =>
        index === 0 ? style(label) + ' '.repeat(indent - label.length) + line : ' '.repeat(indent) + line,
      ),
    ),
  );
}

/** One bar for each value, from 0 to the largest. */
export function textSparkline(values: readonly number[]): string {
  const top = Math.max(...values) || 1;
  return values.map((value) => BARS[Math.round((Math.max(0, value) / top) * (BARS.length - 1))]).join('');
}

/** A faint paragraph above a table. */
export function caption(text: string): string {
  return `${lines(wrap(text, 0).map(dim))}\n`;
}

/** The start of a user's or a model's text, on one line. */
export function excerpt(text: string, width = 70): string {
  const characters = [...visibleLine(text.trim())];
  return characters.length > width ? `${characters.slice(0, width - 1).join('')}…` : characters.join('');
}

export function dotted(parts: readonly (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join(' · ');
}

export function lines(list: readonly string[]): string {
  return list.map((line) => `${line}\n`).join('');
}

/** Through a pipe nothing wraps, so that a sentence can be searched for. */
function wrap(text: string, indent: number): string[] {
  const { columns } = process.stdout;
  if (!columns) return text.split('\n');
  const line = new RegExp(`\\S.{0,${Math.max(30, columns - indent - 2)}}(?=\\s|$)|\\S+`, 'g');
  return text.match(line) ?? [];
}
