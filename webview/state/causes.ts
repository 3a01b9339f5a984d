// The host's answers about causes, and which of them are about what the user is looking at.
import { computed, signal } from '@preact/signals';
import type { CauseAnswer, CauseAnswers, CauseKind, CauseQuestion } from '../../src/panel/causes';
import { cursor, focus, predictedSpan, run, tokens } from './focus';
import { post } from './host';

const answers = signal<CauseAnswers>({});

export const causesView = computed(() => focus.value.causes ?? 'parts');

/** The inspected token and its position, unless it is the first, which nothing predicts. */
export const explainedPosition = computed(() => cursor.value || null);
export const explainedToken = computed(() => (cursor.value ? tokens.value[cursor.value] : undefined));

/** The latest answer of a kind, if it is about the run in view. */
export function answerInRun<Kind extends CauseKind>(kind: Kind): CauseAnswer<Kind> | undefined {
  const answer: CauseAnswer<Kind> | undefined = answers.value[kind];
  return answer?.question.run === run.value?.id ? answer : undefined;
}

export const attributeAnswer = computed(() => {
  const answer = answerInRun('attribute');
  return answer?.question.position === explainedPosition.value ? answer : undefined;
});

export const patchAnswer = computed(() => {
  const answer = answerInRun('patch');
  return answer?.question.position === explainedPosition.value ? answer : undefined;
});

export const sourcesAnswer = computed(() => {
  const answer = answerInRun('sources');
  const { start, end } = predictedSpan.value ?? {};
  return answer && answer.question.span.start === start && answer.question.span.end === end
    ? answer
    : undefined;
});

export const forksAnswer = computed(() => answerInRun('forks'));

/** Without `load`, the host answers only if the model is in memory. */
export function askHost(question: CauseQuestion, load = true): void {
  post({ type: 'explain', question, load });
}

function comparisonOf({ question: { run, position, against } }: CauseAnswer<'attribute'>): string {
  return JSON.stringify([run, position, against]);
}

/** While a head or the sub-layers are measured, the map stays, and so does the keyboard's place in it. */
export function receiveAnswers(next: CauseAnswers): void {
  const [before, after] = [answers.value.attribute, next.attribute];
  const isKept = before && after && !after.result && comparisonOf(before) === comparisonOf(after);
  answers.value = isKept ? { ...next, attribute: { ...after, result: before.result } } : next;
}

/** In a new snapshot the same run may hold another text. The host sends what still holds. */
export function forgetAnswers(): void {
  answers.value = {};
}
