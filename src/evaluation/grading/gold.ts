// Reads a gold answer, whose kind decides how the output is read.
import { choiceReader } from './choice';
import { dateReader } from './date';
import { askedMarks, byTrust, marksOf } from './marks';
import { withoutStyles } from './math/latex';
import { mathReader } from './math/reader';
import { looksLikeMath } from './math/recognise';
import { mathSpansOf } from './math/spans';
import { phraseReader } from './phrase';
import { textAt, type AnswerReader } from './reader';
import { replyOf } from './reply';
import type { GradingSettings } from './settings';
import { phraseKey } from './words';

/** What an output is graded against. */
export interface Gold {
  /** Any of them is right. With `choices`, they are letters. */
  accepted: readonly string[];
  choices?: readonly string[];
  /** The number of the first choice, if the data set gave an index. */
  firstIndex?: number;
}

/** `accepted` is one of the gold answers. */
export function readerFor(accepted: string, gold: Gold, settings: GradingSettings): Promise<AnswerReader> {
  return readerOf(goldAnswerIn(accepted, settings), gold, settings);
}

/** A worked solution marks its answer as an output does. Anything else is taken whole. */
function goldAnswerIn(cell: string, settings: GradingSettings): string {
  const { text } = replyOf(cell);
  const [mark] = byTrust(askedMarks(text, settings) ?? []).concat(byTrust(marksOf(text)));
  const answer = mark ? textAt(text, mark) : text.trim();
  const isWorked = /=.*\p{L}{3} \p{L}|\p{L}{3} \p{L}.*=/su.test(withoutText(answer)) && !mark;
  if (looksLikeMath(answer) || !(isWorked || (settings.answerFormat === 'number' && !settings.answerPattern)))
    return answer;
  const last = mathSpansOf(answer, '').at(-1);
  return last ? textAt(answer, last) : answer;
}

function withoutText(latex: string): string {
  return latex.slice(-2000).replace(/\\text\{[^{}]*\}|\\[a-z]+/g, '');
}

async function readerOf(
  answer: string,
  gold: Gold,
  { answerFormat, answerPattern }: GradingSettings,
): Promise<AnswerReader> {
  const bare =
    answer.length < 2000
      ? withoutStyles(answer)
          .replace(/\*\*|\$/g, '')
          .trim()
      : answer;
  const letter =
    /^\(?([A-Z])\)?\.?$/i.exec(bare)?.[1].toUpperCase() ??
    /^\(([A-J])\) \S|^([A-J])\) \S/.exec(bare)?.slice(1).find(Boolean);
  const isExact = answerFormat === 'text' && !answerPattern;
  if (letter && !isExact && (gold.choices || answerFormat === 'choice' || letter <= 'J')) {
    const choice = choiceReader({ ...gold, gold: letter });
    return gold.choices || !/^[a-z]$/.test(bare) ? choice : orFormula(choice, await mathReader(answer));
  }
  const reader =
    dateReader(bare) ?? (looksLikeMath(answer) ? await mathReader(answer) : phraseReader(answer));
  if (isExact) return exactly(reader, answer);
  const label = /^([A-J])\. \S/.exec(bare)?.[1];
  return label ? orLabel(reader, choiceReader({ gold: label })) : reader;
}

/** The B of "B. Paris" is a label, and that of "B. Traven" an initial. Only a letter on its own is taken for the label. */
function orLabel(phrase: AnswerReader, choice: AnswerReader): AnswerReader {
  const isLetter = (text: string): boolean => /^\W*[A-J]\W*$/.test(text);
  return {
    ...phrase,
    readMark: (text, mark) => (isLetter(textAt(text, mark)) ? choice : phrase).readMark(text, mark),
    readText: (text) => (isLetter(text) ? choice : phrase).readText(text),
  };
}

/** A lone e or i may be a choice or a number. */
function orFormula(choice: AnswerReader, math: AnswerReader): AnswerReader {
  return {
    ...choice,
    async readMark(text, mark) {
      const formula = mark.rule === 'boxed' ? await math.readMark(text, mark) : undefined;
      return formula?.correct ? formula : ((await choice.readMark(text, mark)) ?? formula);
    },
  };
}

/** The whole output has to be the answer. */
function exactly(reader: AnswerReader, gold: string): AnswerReader {
  return {
    ...reader,
    async readMark(text, mark) {
      const own = textAt(text, mark);
      if (looksLikeMath(own) && looksLikeMath(gold)) return reader.readMark(text, mark);
      const key = phraseKey(own);
      return { ...mark, answer: own.slice(0, 200), key, correct: key === phraseKey(gold) };
    },
  };
}
