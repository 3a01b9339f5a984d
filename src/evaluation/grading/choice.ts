// Reads the answer to a multiple-choice question: a letter, or the text of a choice.
import { LETTERS } from './gold-choices';
import { withoutStyles } from './math/latex';
import { mathReader } from './math/reader';
import { looksLikeMath } from './math/recognise';
import {
  matchSpan,
  tailOf,
  textAt,
  type AnswerMark,
  type AnswerReader,
  type ExtractedAnswer,
  type Rule,
  type CharacterSpan,
} from './reader';
import { answeringSentences, isDenied, sentencesOf } from './sentences';
import { mentionsOf, phraseKey } from './words';

const WRAPPER = String.raw`(?:[\s*_"'“$([{]|\\[([]|\\[a-z]+\{){0,12}`;
const LEADING = new RegExp(
  String.raw`^${WRAPPER}(?:(?:option|choice|letter)${WRAPPER})?([a-z])(?![\p{L}\d'’]|-\p{L}|\.\p{L}| ?[=+^/<>])`,
  'diu',
);
const NEXT_LETTER =
  /^[*)\]]*(?: ?[,/&] ?|,? (?:and|or) )(?:option )?[*(]*([A-Z])(?![\p{L}\d'’]| (?:is|was|think|am)\b)/u;
const VERDICTS = [
  /\b(?:correct|right|best|closest|final) (?:option|choice)(?: \w+)? (?:is|would be):?\s*(\S[^\n]{0,100})/dgi,
  /\b(?:I|we)(?:['’]d| would| will)? (?:choose|pick|select|go with):?\s*(\S[^\n]{0,100})/dgi,
  /(?<![\p{L}\d])(\(?[A-Z]\)?)\** (?:is|seems|would be) (?:the )?(?:correct|right|best|answer|closest)\b/dgu,
];
const LABELLED_LINE = /^[ \t*-]*\(?([A-Z])[.):][^\n]*/gm;
const LETTER = /(?<![\p{L}\d'’\\°.-])([A-Z])(?![\p{L}\d'’]|-\p{L}|\.\p{L}| ?[=+^/<>_])/dgu;
/** Without the choices, these are the letters that count. */
const USUAL_CHOICES = 10;
/** In characters. A longer reply that ends with no conclusion was cut off, or has not chosen. */
const SHORT_REPLY = 300;

export interface ChoiceQuestion {
  /** A capital letter. */
  gold: string;
  choices?: readonly string[];
  /** The number of the first choice, if the data set numbers them. */
  firstIndex?: number;
}

export function choiceReader({ gold, choices = [], firstIndex }: ChoiceQuestion): AnswerReader {
  const letters = LETTERS.slice(0, choices.length || Math.max(USUAL_CHOICES, LETTERS.indexOf(gold) + 1));
  const reading = (span: CharacterSpan, rule: Rule, answer: string, doubt?: string): ExtractedAnswer => {
    return { start: span.start, end: span.end, rule, answer, key: answer, correct: answer === gold, doubt };
  };

  /** The choice that a text is, from end to end. */
  const namedBy = async (text: string): Promise<string | undefined> => {
    const key = phraseKey(text);
    const exact = choices.findIndex((choice) => choice.trim() === text.trim().replace(/\.$/, ''));
    if (exact >= 0) return letters[exact];
    if (!looksLikeMath(text)) return letters[choices.findIndex((choice) => phraseKey(choice) === key)];
    const whole: AnswerMark = { start: 0, end: text.length, rule: 'whole-text', isFinal: true };
    for (const [index, choice] of choices.entries()) {
      if (looksLikeMath(choice) && (await (await mathReader(choice)).readMark(text, whole))?.correct)
        return letters[index];
    }
    return undefined;
  };

  const readStart = async (
    text: string,
    span: CharacterSpan,
    rule: Rule,
  ): Promise<ExtractedAnswer | undefined> => {
    const own = textAt(text, span);
    const match = LEADING.exec(own);
    const rest = own.slice(match?.[0].length);
    const isAlone = match && !/[\p{L}\d]/u.test(rest);
    // The A of "A. Paris" is a label, unless a choice begins so.
    const isLabelled = isAlone || (match && /^[.):]/.test(rest) && !choices.includes(own));
    const named = isLabelled ? undefined : await namedBy(own);
    if (named) return reading(span, rule, named);
    if (
      match &&
      letters.includes(match[1].toUpperCase()) &&
      !isWord(match[1], rest) &&
      !isDenied(own, matchSpan(match, 1))
    ) {
      const { start, end } = matchSpan(match, 1);
      const letter = match[1].toUpperCase();
      const second = NEXT_LETTER.exec(rest)?.[1];
      const described = isAlone
        ? undefined
        : await namedBy(withoutStyles(rest.slice(0, 500)).replace(/^[\s*).:\]}-]+/, ''));
      const doubt =
        described && described !== letter
          ? `its letter is ${letter}, but its text is that of ${described}`
          : undefined;
      const answer =
        second && letters.includes(second) && second !== letter ? `${letter}, ${second}` : letter;
      return reading({ start: span.start + start, end: span.start + end }, rule, answer, doubt);
    }
    const numbered =
      firstIndex === undefined ? undefined : letters[Number(/^\W*(\d+)\W*$/.exec(own)?.[1]) - firstIndex];
    return numbered
      ? reading(span, rule, numbered, `its number was counted from ${firstIndex}, as the gold answers are`)
      : undefined;
  };

  /** Named by its words. A choice that is a part of another's text is not named by that text. */
  const describedIn = (text: string): (CharacterSpan & { letter: string })[] => {
    const all = choices.flatMap((choice, index) =>
      mentionsOf(choice, text).map((span) => ({ ...span, letter: letters[index] })),
    );
    return all
      .filter(
        (one) =>
          !all.some(
            ({ start, end }) => start <= one.start && end >= one.end && end - start > one.end - one.start,
          ),
      )
      .filter((one) => !isDenied(text, one))
      .sort((a, b) => a.start - b.start);
  };

  const lettersIn = (text: string): (CharacterSpan & { letter: string; isLabel: boolean })[] =>
    [...text.matchAll(LETTER)].flatMap((match) => {
      const span = matchSpan(match, 1);
      const before = text.slice(Math.max(0, span.start - 10), span.start);
      const isLabel =
        /(?:(?<![\p{L}\d}])\(|\b(?:option|choice|answer) \**)$/iu.test(before) ||
        /^\s?\*?[A-Z]\) /.test(text.slice(Math.max(0, span.start - 1), span.end + 2));
      const isChoice =
        letters.includes(match[1]) && (isLabel || !isWord(match[1], text.slice(span.end, span.end + 20)));
      const outer = before.endsWith('(') ? { start: span.start - 1, end: span.end + 1 } : span;
      return isChoice && !isDenied(text, outer) ? { ...span, letter: match[1], isLabel } : [];
    });

  const lastOf = (
    found: (CharacterSpan & { letter: string })[],
    offset: number,
    rule: Rule,
  ): ExtractedAnswer | undefined => {
    const last = found.at(-1);
    if (!last) return undefined;
    const doubt = found.some(({ letter }) => letter !== last.letter)
      ? 'the output names several choices'
      : undefined;
    return reading({ start: offset + last.start, end: offset + last.end }, rule, last.letter, doubt);
  };

  const readLabels = (text: string, within: CharacterSpan, rule: Rule): ExtractedAnswer | undefined =>
    lastOf(
      lettersIn(textAt(text, within)).filter(({ isLabel }) => isLabel),
      within.start,
      rule,
    );

  /** In a calculation, a capital is a variable and a choice's number may be any step's. */
  const readSentence = (
    text: string,
    sentence: CharacterSpan | undefined,
    rule?: Rule,
  ): ExtractedAnswer | undefined => {
    const own = sentence && textAt(text, sentence);
    if (!own || own.includes('=') || own.length > 1000) return undefined;
    return (
      lastOf(describedIn(own), sentence.start, rule ?? 'choice-text') ??
      (rule || /[$\\]/.test(own) ? undefined : lastOf(lettersIn(own), sentence.start, 'letter'))
    );
  };

  return {
    gold,
    marks: (text) =>
      VERDICTS.flatMap((pattern) =>
        [...text.matchAll(pattern)]
          .slice(-5)
          .map((match): AnswerMark => ({ ...matchSpan(match, 1), rule: 'statement', isFinal: false })),
      ),
    async readMark(text, mark) {
      // "A: Paris" among other such lines is a choice, not the label of an answer.
      if (text.slice(0, mark.start).trimEnd().endsWith('A:') && /^B:/m.test(text)) return undefined;
      const isSentence = mark.rule !== 'boxed' && (mark.isFinal || !mark.mayBeHeading);
      const leading = await readStart(text, mark, mark.rule);
      if (leading || !isSentence) return leading;
      return readLabels(text, mark, mark.rule) ?? readSentence(text, mark, mark.rule);
    },
    async readText(whole) {
      const text = withoutListedChoices(whole);
      const line = /\S.{0,1000}/.exec(text);
      if (!line) return undefined;
      const opening = await readStart(text, matchSpan(line), 'letter');
      if (opening)
        return /^[a-z]$/i.test(textAt(text, opening)) ? opening : { ...opening, rule: 'choice-text' };
      const { first, conclusion } = answeringSentences(text);
      const last = sentencesOf(text).at(-1);
      const isShort = text.trim().length <= SHORT_REPLY;
      return (
        readLabels(text, tailOf(text), 'letter') ??
        readSentence(text, conclusion) ??
        readSentence(text, first) ??
        readSentence(text, isShort ? last : undefined)
      );
    },
  };
}

/** A and I are English words too, and so is any small letter before a word. */
function isWord(letter: string, rest: string): boolean {
  return /[AIa-z]/.test(letter) && /^ (?!(?:because|since|as|is|and|or)\b)[\p{Ll}\d]/u.test(rest);
}

/** An output that repeats the list of choices has not chosen one by that. Blanks keep the places of the rest. */
function withoutListedChoices(text: string): string {
  const labels = new Set([...text.matchAll(LABELLED_LINE)].map((match) => match[1]));
  if (labels.size < 2) return text;
  return text.replace(LABELLED_LINE, (line, _, index: number) => {
    const isOwnParagraph =
      !/\S/.test(text.slice(0, index)) &&
      /^\n\s*\n(?![ \t*-]*\(?[A-Z][.):])/.test(text.slice(index + line.length));
    return isOwnParagraph ? line : ' '.repeat(line.length);
  });
}
