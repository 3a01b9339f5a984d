// A resampled point's samples, arranged for the panel.
import type { ForkAnswer, ForkSample } from '../causes/types';
import { visibleLine } from '../report/visible';

/** More than Compare can set side by side and still be read. */
export const MOST_OPENED_SAMPLES = 8;

export function forkAnswerName({ kind, text }: ForkAnswer): string {
  return { stated: visibleLine(text), unfinished: '(unfinished)', none: '(no answer)' }[kind];
}

/** One list for each answer that was given, the most frequent first. */
export function samplesByAnswer(samples: readonly ForkSample[]): ForkSample[][] {
  const answers = [...new Set(samples.map(({ answer }) => answer))];
  return answers
    .map((answer) => samples.filter((sample) => sample.answer === answer))
    .sort((a, b) => b.length - a.length || a[0].answer - b[0].answer);
}

/** Takes one of each answer in turn, so that a rare answer is among them. */
export function samplesToOpen(samples: readonly ForkSample[]): ForkSample[] {
  return samplesByAnswer(samples)
    .flatMap((own) => own.map((sample, round) => ({ sample, round })))
    .sort((a, b) => a.round - b.round)
    .slice(0, MOST_OPENED_SAMPLES)
    .map(({ sample }) => sample);
}
