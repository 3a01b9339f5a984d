// Reads answers in words. A chat model answers in a sentence, so the gold phrase is looked for in the sentence
// that answers, and counts only where that sentence asserts it.
import { withoutStyles } from './math/latex';
import {
  textAt,
  trimmed,
  type AnswerReader,
  type ExtractedAnswer,
  type Rule,
  type CharacterSpan,
} from './reader';
import { answeringSentences, isDenied, isHedged, isPreamble, sentencesOf } from './sentences';
import { mentionsOf, phraseKey, normalisedWords } from './words';

const POLAR = [
  ['yes', 'true'],
  ['no', 'false'],
];
const MOST_SHOWN = 200;
/** A conclusion that ends in more words than this explains, and does not name another answer. */
const MOST_RIVAL_WORDS = 3;

export function phraseReader(goldText: string): AnswerReader {
  const gold = plain(goldText);
  const goldKey = phraseKey(gold);
  const polarity = POLAR.findIndex((words) => words.includes(goldKey));

  const read = (text: string, span: CharacterSpan, rule: Rule): ExtractedAnswer | undefined => {
    const own = textAt(text, span);
    if (polarity >= 0) return readPolar(own, span.start, rule, polarity);
    if (phraseKey(own) === goldKey || squeezed(own) === squeezed(gold))
      return { ...span, rule, answer: plain(own), key: goldKey, correct: true };
    const mention = mentionsOf(gold, own).find((one) => !isDenied(own, one) && !isHedged(own, one));
    const { start, end } = mention ?? complementOf(own);
    const answer = plain(own.slice(start, end)).slice(0, MOST_SHOWN);
    const place = { start: span.start + start, end: span.start + end };
    const doubt = mention && doubtOf(own, mention);
    return { ...place, rule, answer, key: phraseKey(answer), correct: mention !== undefined, doubt };
  };

  return {
    gold,
    readMark: (text, mark) =>
      mark.mayBeHeading && !mark.isFinal && isPreamble(textAt(text, mark))
        ? undefined
        : read(text, mark, mark.rule),
    readText(text) {
      const whole = trimmed(text, { start: 0, end: text.length });
      if (whole.end === whole.start) return undefined;
      if (phraseKey(text) === goldKey) return read(text, whole, 'whole-text');
      const { first = whole, conclusion } = answeringSentences(text);
      // A gold answer of several sentences is looked for in all of the output.
      const opening = read(text, sentencesOf(gold).length > 1 ? whole : first, 'first-sentence');
      const closing = conclusion && read(text, conclusion, 'conclusion');
      // "So there you have it" takes nothing back.
      const overrules = closing && (closing.correct || !opening?.correct || closing.start > conclusion.start);
      return overrules && (closing.correct || normalisedWords(closing.answer).length <= MOST_RIVAL_WORDS)
        ? closing
        : opening;
    },
  };
}

/** The "no" of "there is no doubt" answers nothing. Yes and true are one answer. */
function readPolar(text: string, offset: number, rule: Rule, polarity: number): ExtractedAnswer | undefined {
  const said = normalisedWords(text).filter(
    (word) =>
      POLAR.flat().includes(word.text) &&
      (word.text !== 'no' || !/^ (?!because|since|it\b)\p{L}/u.test(text.slice(word.end))),
  );
  const word = said.find((one) => !isHedged(text, one));
  if (!word) return undefined;
  const isNegated = /(?:\bnot|n['’]t) $/.test(text.slice(0, word.start));
  const own = POLAR.findIndex((words) => words.includes(word.text) !== isNegated);
  const answer = isNegated ? `not ${word.text}` : word.text;
  return {
    start: offset + word.start,
    end: offset + word.end,
    rule,
    answer,
    key: POLAR[own][0],
    correct: own === polarity,
  };
}

/** What a sentence says that something is, so that "It is Sydney." and "Sydney" are one answer. */
function complementOf(sentence: string): CharacterSpan {
  const verb = [...sentence.matchAll(/(?:\b(?:is|was|are|were)|\bit['’]s) (?=\S)(?!not\b)/gi)].at(-1);
  return trimmed(sentence, { start: verb ? verb.index + verb[0].length : 0, end: sentence.length });
}

function doubtOf(sentence: string, { start, end }: CharacterSpan): string | undefined {
  const [before, after] = [sentence.slice(0, start), sentence.slice(end)];
  if (/\b(?:New|North|South|East|West|Northern|Southern|non|anti)[ -]$/.test(before))
    return 'the gold answer is a part of a longer name';
  if (/\b(?:is|was) \p{Lu}[\p{L} .]{1,40}, (?:which|who|near|an?) /u.test(before))
    return 'the sentence names another answer first';
  const list = /\p{Lu}[\p{L} ]{1,20}/u.source;
  const isListed =
    new RegExp(`${list}(?:,|,? and) $`, 'u').test(before) &&
    new RegExp(`^(?:,|,? and) ${list}`, 'u').test(after);
  return isListed ? 'the gold answer is one of several that are listed' : undefined;
}

function plain(text: string): string {
  const unstyled = text.length < 2000 ? withoutStyles(text) : text;
  return unstyled
    .replace(/\*\*/g, '')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/^\$(.*)\$\.?$/, '$1')
    .replace(/(?<!\.\p{L})\.$/u, '');
}

/** Spider-Man is Spiderman. */
function squeezed(text: string): string {
  return phraseKey(text).replace(/(?<=\p{L}) (?=\p{L})/gu, '');
}
