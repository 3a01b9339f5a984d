// Which of the run's tokens the text and the heat map show, and where they open.
import { computed, signal } from '@preact/signals';
import type { Token } from '../../src/formats/trace';
import { firstIndexWhere } from '../../src/panel/growing';
import { isChosen, isTemplate } from '../../src/trace/roles';
import { promptLengthOf } from '../../src/trace/runs';
import { cursor, moveFocus, positionsWhere, run, select, textKey, tokens } from './focus';
import { edition, perRunChange, steady } from './store';

const templateAsked = signal(false);

const allPositions = positionsWhere(() => true);
const outsideTemplate = positionsWhere((token) => !isTemplate(token));

export const templateLength = computed(() => tokens.value.length - outsideTemplate.value.length);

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
export const shownPositions = computed(() => (showsTemplate.value ? allPositions : outsideTemplate).value);

/** The column of this position, or of the next that is shown. */
export function columnOf(position: number): number {
  return firstIndexWhere(shownPositions.value, (shown) => shown >= position);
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

/** Where the turn that was stepped to begins, or else a re-decode's or Continue's own text, or else the last reply. */
function openingPosition(): number {
  const text = tokens.value;
  const stepped = wanted.value?.run === run.value?.id ? wanted.value?.turn : undefined;
  if (stepped === undefined && run.value?.span) return run.value.span.start;
  const turn = stepped ?? text.findLast(({ role }) => role === 'assistant')?.turn;
  if (turn === undefined) return text.some(isChosen) ? promptLengthOf(text) : 0;
  return Math.max(
    0,
    text.findIndex((token) => token.turn === turn),
  );
}

const openingAt = perRunChange(
  openingPosition,
  computed(() => [textKey.value, wanted.value]),
);

/** The views go to `position` whenever this changes, as it does for each run that comes into view. */
export const opening = steady(() => ({
  edition: edition.value,
  run: run.value?.id,
  position: openingAt.value,
}));
