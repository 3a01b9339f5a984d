// What the user is looking at: the tab, the run, the selected tokens and the compared runs.
import { batch, computed, signal, type ReadonlySignal } from '@preact/signals';
import type { Span, Token } from '../../src/formats/trace';
import { strategyAt } from '../../src/metrics/stretches';
import { isChosen } from '../../src/trace/roles';
import { indexFinder } from '../../src/panel/growing';
import type { Focus } from '../../src/panel/protocol';
import { tokensOf } from '../../src/trace/runs';
import { post } from './host';
import { edition, settings, steady, trace } from './store';

/** How long a message that crossed ours on the way may still carry a focus that the user has left. */
const CROSSING_MS = 400;

export const focus = signal<Focus>({ tab: 'lens', run: null, span: null, compared: [] });

/** Whether the selection grew leftwards, so that its first token is the one in hand. */
const backwards = signal(false);
const recentlyLeft = new Set<{ key: string }>();

export const tab = computed(() => focus.value.tab);

export const run = computed(() => {
  const runs = trace.value?.runs ?? [];
  return runs.find(({ id }) => id === focus.value.run) ?? runs.at(0);
});

export const hasRun = computed(() => run.value !== undefined);

/** The run's whole text, from position 0. */
export const tokens = computed(() => (trace.value && run.value ? tokensOf(trace.value, run.value) : []));

/** Changes when `tokens` is another text, and not when it only grows or is measured. */
export const textKey = steady(() => [edition.value, run.value?.id]);

/** The positions of the tokens that pass. Only new and replaced tokens are tested. */
export function positionsWhere(
  test: (token: Token, position: number) => boolean,
): ReadonlySignal<readonly number[]> {
  const find = indexFinder(test);
  return computed(() => find(tokens.value));
}

export function hasToken(test: (token: Token) => boolean): ReadonlySignal<boolean> {
  const positions = positionsWhere(test);
  return computed(() => positions.value.length > 0);
}

/** Whether there is generated text from which to tell the given text apart. */
export const hasChosen = hasToken(isChosen);

const spanStart = computed(() => focus.value.span?.start ?? 0);
const spanEnd = computed(() => Math.min(focus.value.span?.end ?? 0, tokens.value.length));

/** The same object for as long as its ends stay, however many tokens arrive. */
export const span = computed((): Span | null =>
  spanStart.value < spanEnd.value ? { start: spanStart.value, end: spanEnd.value } : null,
);

/** The selection, without the first token, which nothing predicts. */
export const predictedSpan = computed((): Span | null =>
  span.value && span.value.end > 1 ? { start: Math.max(1, span.value.start), end: span.value.end } : null,
);

/** The position of the inspected token: the moving end of the selection. */
export const cursor = computed(() => span.value && (backwards.value ? span.value.start : span.value.end - 1));

function keyOf({ tab, run, span, compared, causes = 'parts' }: Focus): string {
  return JSON.stringify([tab, run, span?.start, span?.end, compared, causes]);
}

export function moveFocus(change: Partial<Focus>): void {
  const left = { key: keyOf(focus.value) };
  const next = { ...focus.value, ...change };
  if (keyOf(next) === left.key) return;
  recentlyLeft.add(left);
  setTimeout(() => recentlyLeft.delete(left), CROSSING_MS);
  focus.value = next;
  post({ type: 'focus', focus: next });
}

export function adoptFocus(next: Focus): void {
  const key = keyOf(next);
  if (key === keyOf(focus.value) || [...recentlyLeft].some((left) => left.key === key)) return;
  focus.value = next;
  backwards.value = true;
}

/** Selects one token, or with `extend` everything from the selection's fixed end to it. */
export function select(position: number, extend = false): void {
  const head = Math.max(0, Math.min(tokens.value.length - 1, position));
  const current = extend ? span.value : null;
  const anchor = current ? (backwards.value ? current.end - 1 : current.start) : head;
  batch(() => {
    backwards.value = head < anchor;
    moveFocus({ span: { start: Math.min(anchor, head), end: Math.max(anchor, head) + 1 } });
  });
}

export function showInLens(run: string, position?: number): void {
  moveFocus({
    tab: 'lens',
    run,
    span: position === undefined ? null : { start: position, end: position + 1 },
  });
}

/** The strategy that wrote this position. It writes on after forced text, so that the text alone causes what changes. */
export function strategyToGoOn(position: number): string {
  return strategyAt(trace.value!, run.value!, position) ?? settings.value.strategy;
}
