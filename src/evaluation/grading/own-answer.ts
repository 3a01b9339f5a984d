// The answer that an output gives, where there is no gold answer to say what kind of thing to look for.
import { grade } from './grade';
import { askedMarks, byTrust, marksOf } from './marks';
import { textAt } from './reader';
import { replyOf } from './reply';
import { answeringSentences, sentencesOf } from './sentences';
import type { GradingSettings } from './settings';

/** What it marks as its answer, or else the number that it ends on, or else the sentence that answers. */
export async function ownAnswer(output: string, settings: GradingSettings): Promise<string | undefined> {
  const { text } = replyOf(output);
  const asked = askedMarks(text, settings);
  const mark = byTrust(asked ?? marksOf(text)).at(0);
  if (asked) return mark && textAt(text, mark);
  const { first, conclusion = first } = answeringSentences(text);
  const places = mark ? [mark] : [conclusion, sentencesOf(text).at(-1)];
  const isNumeric = places.some((place) => place && /\d/.test(textAt(text, place)));
  const number = isNumeric ? (await grade(output, { accepted: ['0'] }, settings)).reading : undefined;
  return number?.answer ?? (places[0] && textAt(text, places[0]));
}
