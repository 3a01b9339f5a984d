// Finds the answer that an output states, reads it as the kind of thing that the gold answer is, and compares.
import { readerFor, type Gold } from './gold';
import { askedMarks, boxesOf, byTrust, marksOf } from './marks';
import { looksLikeMath } from './math/recognise';
import { textAt, type AnswerReader, type ExtractedAnswer } from './reader';
import { replyOf } from './reply';
import { sentencesOf } from './sentences';
import type { GradingSettings } from './settings';
import { mentionsOf } from './words';

export interface Grade {
  /** The gold answer as it was read: the one that matched, or else the first. */
  gold: string;
  goldNumber?: number;
  /** Absent if the output states no answer. */
  reading?: ExtractedAnswer;
  /** It is wrong, and yet the gold answer stands in it. */
  holdsGold: boolean;
}

/** After a few-shot prompt, a model asks and answers the next question itself. */
const NEXT_QUESTION = /\n(?:Q|Question|Problem)(?: \d+)?:/;
const GOES_ON = 'it answers a further question, so the output needs a stop string';

/** One grade for each different accepted answer. */
export async function gradeEach(output: string, gold: Gold, settings: GradingSettings): Promise<Grade[]> {
  const { text, offset } = replyOf(output);
  const isGuessed = settings.answerFormat === 'auto' && !settings.answerPattern;
  const triesReasoning = offset > 0 && isGuessed && byTrust(marksOf(text)).length === 0 && isCutOff(text);
  const grades: Grade[] = [];
  for (const accepted of new Set(gold.accepted)) {
    const reader = await readerFor(accepted, gold, settings);
    const found = await read(text, reader, settings);
    const doubt =
      found && NEXT_QUESTION.test(text.slice(0, found.start).trimStart()) ? GOES_ON : found?.doubt;
    const own = found && { ...found, start: found.start + offset, end: found.end + offset, doubt };
    const reading = (triesReasoning && (await readReasoning(output.slice(0, offset), reader))) || own;
    const holdsGold = !reading?.correct && holds(text, reader.gold, reading);
    grades.push({ gold: reader.gold, goldNumber: reader.number, reading, holdsGold });
  }
  return grades;
}

function bestOf(grades: readonly Grade[]): Grade {
  const right = grades.find(({ reading }) => reading?.correct);
  if (right) return right;
  const best = grades.find(({ reading }) => reading) ?? grades[0];
  return { ...best, holdsGold: grades.some(({ holdsGold }) => holdsGold) };
}

export async function grade(output: string, gold: Gold, settings: GradingSettings): Promise<Grade> {
  return bestOf(await gradeEach(output, gold, settings));
}

/** What the output gives as its answer, whatever the gold one is: its most trusted mark, or else all of it. */
export function statedText(output: string, settings: GradingSettings): string {
  const { text } = replyOf(output);
  const asked = askedMarks(text, settings);
  const [mark] = byTrust(asked ?? marksOf(text));
  return mark ? textAt(text, mark) : asked ? '' : text;
}

async function read(
  text: string,
  reader: AnswerReader,
  settings: GradingSettings,
): Promise<ExtractedAnswer | undefined> {
  const asked = askedMarks(text, settings);
  if (!asked && settings.answerFormat === 'number' && reader.readLast) return reader.readLast(text);
  for (const mark of byTrust(asked ?? [...marksOf(text), ...(reader.marks?.(text) ?? [])])) {
    const reading = await reader.readMark(text, mark);
    if (reading) return reading;
  }
  return asked ? undefined : reader.readText(text);
}

/** A reply that restates its reasoning often runs out of tokens before it gets to the answer again. */
function isCutOff(reply: string): boolean {
  return sentencesOf(reply.slice(0, 2000)).length > 1 && !/[.!?。][*"\s]*$/.test(reply.slice(-100));
}

async function readReasoning(reasoning: string, reader: AnswerReader): Promise<ExtractedAnswer | undefined> {
  const box = boxesOf(reasoning).at(-1);
  const reading = box && (await reader.readMark(reasoning, box));
  return reading && { ...reading, doubt: 'the reply was cut off, so the box in the reasoning was read' };
}

function holds(text: string, gold: string, reading: ExtractedAnswer | undefined): boolean {
  if (reading && ['boxed', 'hashes', 'tag'].includes(reading.rule)) return false;
  if (/^[A-Z]$/.test(gold)) return new RegExp(`^\\W*${gold}(?:[.):\\n]|$)`).test(text);
  if (!looksLikeMath(gold)) return mentionsOf(gold, text).length > 0;
  // Any calculation is full of small numbers, so a number counts only where an answer would stand.
  const sentences = sentencesOf(text).map((sentence) => textAt(text, sentence));
  return [...sentences.slice(0, 1), ...sentences.slice(-1)].some(
    (sentence) => !sentence.includes('=') && mentionsOf(gold, sentence).length > 0,
  );
}
