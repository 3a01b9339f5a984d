// An experiment's template, filled from a row's cells, and what may be amiss with it.
import { InputError } from '../common/errors';
import { foldName } from '../evaluation/data-set/columns';
import type { DataRow } from '../evaluation/data-set/read';
import { LETTERS, listChoices } from '../evaluation/grading/gold-choices';
import { PROMPT, type Placeholder } from '../formats/prompt-template';

/** The choices are lettered. Any other list has one item on each line. */
export function placeholderText({ cells, lists }: DataRow<string>, role: string): string | undefined {
  const items = lists[role];
  if (!items) return cells[role];
  return role === 'choices' && items.length <= LETTERS.length ? listChoices(items) : items.join('\n');
}

export function templateWarning(
  { name, written, kind }: Placeholder,
  isColumn: boolean,
  answer?: string,
): string[] {
  if (kind === 'escaped')
    return isColumn
      ? [`The template's ${written} was sent as the text {${name}}. For that column's cell, write {${name}}.`]
      : [];
  if (!isColumn)
    return [
      `The template's ${written} is no column, and was sent as it is. To mean that, write {${written}}.`,
    ];
  const isGold = answer !== undefined && name !== PROMPT && foldName(name) === foldName(answer);
  return isGold
    ? [`The template's ${written} shows the model the gold answer. For that text itself, write {${written}}.`]
    : [];
}

export function withTemplateHint(error: unknown, placeholders: readonly Placeholder[]): unknown {
  if (!(error instanceof InputError)) return error;
  const missing = placeholders.find(
    ({ name }) => name !== PROMPT && error.message.includes(`no column ${JSON.stringify(name)}`),
  );
  if (!missing) return error;
  return new InputError(
    `${error.message} The template asks for it; for the text ${missing.written}, write {${missing.written}}.`,
  );
}
