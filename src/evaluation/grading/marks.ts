// Finds the places that a text marks as its answer, whatever kind of thing the answer is.
import { sentenceEnd } from '../../common/sentences';
import { matchSpan, trimmed, type AnswerMark } from './reader';
import { compileAnswerPattern, type GradingSettings } from './settings';

/** An output that loops repeats its marks without end. The last ones decide. */
const MOST_MARKS = 20;
const BOX = /\\(?:boxed|fbox|framebox)(?:\s*\{|\s+([^\s${}]+))/dg;
const TAG = /<answer>/gi;
const HASHES = /(?<!#)####[ \t]*([^\s#].*)/dg;
const STATEMENT = new RegExp(
  [
    // "The final answer to the problem is", "Answer:", and the key of a JSON object.
    String.raw`\b(?<final>final[ _])?answers?\b(?: (?:to|for|in) [^.\n:]{1,60}?)?[*_"' ]{0,4}` +
      String.raw`(?:(?<verb>(?:is|are|(?:would|should|will|must) be)\b(?!n['’]t| not\b))|[:：=])`,
    String.raw`^[#* \t]{0,10}(?<heading>final )?answer[* \t]{0,4}$`,
    String.raw`答案(?:[是为為]|[:：])`,
  ].join('|'),
  'gimu',
);
/** As few-shot prompts label their answers. */
const LABEL = /^A:(?=[ \t]*\S)/gm;
const LEAD_IN = /(?:\s|[:：]|\*\*|(?:therefore|thus|then|simply),?\s){0,40}/y;

/** The index of the brace that closes the group which is open at `from`, or -1. */
export function closingBrace(text: string, from: number): number {
  for (let at = from, depth = 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '{') depth++;
    else if (text[at] === '}' && --depth === 0) return at;
  }
  return -1;
}

function lastMatches(text: string, pattern: RegExp): RegExpExecArray[] {
  return [...text.matchAll(pattern)].slice(-MOST_MARKS);
}

export function boxesOf(text: string): AnswerMark[] {
  return lastMatches(text, BOX).flatMap((match) => {
    const start = match.index + match[0].length;
    const span = match[1] ? matchSpan(match, 1) : { start, end: closingBrace(text, start) };
    return span.end < 0 ? [] : { ...trimmed(text, span), rule: 'boxed', isFinal: true };
  });
}

/** GSM8K's mark is also a Markdown heading. A heading has text under it, and is more than a number or a letter. */
function hashesOf(text: string): AnswerMark[] {
  return lastMatches(text, HASHES).flatMap((match) => {
    const span = trimmed(text, matchSpan(match, 1));
    const isBare = /^[-−$€£\\(.]*\d(?![\d.]*[.):]\s)|^\(?[A-Z]\)?\.?\s*$/.test(match[1]);
    const isLast = !/\S/.test(text.slice(span.end, span.end + 100));
    const isHeading = /^\W*(?:step \d|(?:final )?answer\b|\d+[.)]\s+\S)|:\W*$/i.test(match[1]);
    return (isBare || isLast) && !isHeading ? { ...span, rule: 'hashes', isFinal: true } : [];
  });
}

/** A stop string may have taken the closing tag. */
function tagsOf(text: string): AnswerMark[] {
  return lastMatches(text, TAG).map(({ index, 0: tag }) => {
    const start = index + tag.length;
    const length = text.slice(start).search(/<\/answer>|$/i);
    return { ...trimmed(text, { start, end: start + length }), rule: 'tag', isFinal: true };
  });
}

function statementsOf(text: string): AnswerMark[] {
  return [...lastMatches(text, STATEMENT), ...lastMatches(text, LABEL)].map(({ index, 0: words, groups }) => {
    LEAD_IN.lastIndex = index + words.length;
    LEAD_IN.test(text);
    const start = LEAD_IN.lastIndex;
    return {
      ...trimmed(text, { start, end: sentenceEnd(text, start) }),
      rule: 'statement',
      isFinal: Boolean(groups?.final ?? groups?.heading),
      mayBeHeading: !groups?.verb,
    };
  });
}

export function marksOf(text: string): AnswerMark[] {
  return [...boxesOf(text), ...tagsOf(text), ...hashesOf(text), ...statementsOf(text)];
}

function patternMarks(text: string, pattern: RegExp): AnswerMark[] {
  return lastMatches(text, pattern)
    .slice(-1)
    .map((match) => ({ ...trimmed(text, matchSpan(match, 1)), rule: 'pattern', isFinal: true }));
}

/** The most trusted first. Among equals the later wins, as a writer corrects what came before. */
export function byTrust(marks: readonly AnswerMark[]): AnswerMark[] {
  return marks
    .filter(({ start, end }) => end > start)
    .sort((a, b) => Number(b.isFinal) - Number(a.isFinal) || b.start - a.start);
}

function wholeOf(text: string): AnswerMark {
  return { ...trimmed(text, { start: 0, end: text.length }), rule: 'whole-text', isFinal: true };
}

/** The only places to look, if the settings name some. */
export function askedMarks(
  text: string,
  { answerFormat, answerPattern }: GradingSettings,
): AnswerMark[] | undefined {
  if (answerPattern) return patternMarks(text, compileAnswerPattern(answerPattern));
  if (answerFormat === 'boxed') return boxesOf(text);
  if (answerFormat === 'hashes') return hashesOf(text);
  return answerFormat === 'text' ? [wholeOf(text)] : undefined;
}
