// Which of the run's tokens the text and the heat map show, and where they open.
import { computed, signal } from '@preact/signals';
import type { Token } from '../../src/formats/trace';
import { isChosen, isTemplate } from '../../src/trace/roles';
import { promptLengthOf } from '../../src/trace/runs';
import { cursor, moveFocus, run, select, tokens } from './focus';
import { edition, steady } from './store';

const templateAsked = signal(false);

export const templateLength = computed(() => tokens.value.filter(isTemplate).length);

/** A token of the template that was selected elsewhere, as in the editor, unfolds it too. */
export const showsTemplate = computed(
  () => templateAsked.value || (cursor.value !== null && isTemplate(tokens.value[cursor.value])),
);

export function toggleTemplate(): void {
  templateAsked.value = !showsTemplate.value;
  if (showsTemplate.value && !templateAsked.value) moveFocus({ span: null });
}

export function isFolded(token: Token): boolean {
  return isTemplate(token) && !showsTemplate.value;
}

/** The positions of the shown tokens. An index into it is a column of the heat map. */
export const shownPositions = computed(() =>
  [...tokens.value.keys()].filter((at) => !isFolded(tokens.value[at])),
);

export const shownTokens = computed(() => shownPositions.value.map((position) => tokens.value[position]));

/** The column of this position, or of the next that is shown. */
export function columnOf(position: number): number {
  const column = shownPositions.value.findIndex((shown) => shown >= position);
  return column < 0 ? shownPositions.value.length : column;
}

/** The position in a column, or in the nearest that there is. */
export function positionIn(column: number): number {
  return shownPositions.value[Math.max(0, Math.min(shownPositions.value.length - 1, column))] ?? 0;
}

/** Selects the token that many columns from the inspected one. */
export function step(columns: number): void {
  select(positionIn(columnOf(cursor.value ?? 0) + columns));
}

const wanted = signal<{ run: string; turn: number } | null>(null);

/** Shows another run, and stays at this turn. */
export function showVersion(run: string, turn: number): void {
  wanted.value = { run, turn };
  moveFocus({ run, span: null });
}

/** The views go to `position` whenever this changes: the start of the last reply, in each run that comes into view. */
export const opening = steady(() => {
  const text = tokens.value;
  const turn =
    wanted.value?.run === run.value?.id
      ? wanted.value?.turn
      : text.findLast(({ role }) => role === 'assistant')?.turn;
  const start = turn === undefined ? promptLengthOf(text) : text.findIndex((token) => token.turn === turn);
  const position = turn === undefined && !text.some(isChosen) ? 0 : Math.max(0, start);
  return { edition: edition.value, run: run.value?.id, position };
});

/** Whether the run in view is gaining tokens at its end, which the views then follow. */
export const endsInChosen = computed(() => tokens.value.length > 0 && isChosen(tokens.value.at(-1)!));
