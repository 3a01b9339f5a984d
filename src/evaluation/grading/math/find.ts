// Chooses, among the numbers and formulas of an output, those that are its answer.
import { sentenceEnd } from '../../../common/sentences';
import { boxesOf } from '../marks';
import { matchSpan, tailOf, textAt, type AnswerMark, type CharacterSpan } from '../reader';
import { NUMBER_IN_WORDS, numberFromWords } from '../words';
import { looksLikeMath } from './recognise';
import { mathSpansOf, unitAfter, type MathSpan } from './spans';
import { isKnownUnit } from './units';

/** What may stand between the items of a list, or between two boxes that are one answer. */
const JOINER =
  /^(?:[\s$*]|\\[()[\] ,;]|\\q?quad|\\text\{|\})*(?:,|,?\s*(?:and|or)\b)(?:[\s$*}]|\\[()[\] ,;]|\\q?quad|\\text\{|and\b|or\b|[a-z](?:_\d)?\s*=)*$/;
/** What may stand between "the answer is" and the answer. */
const QUALIFIER =
  /^(?:[\s*"'`:=≈~$]|approximately|approx\.|about|around|roughly|exactly|just|equal to|indeed)*$/i;

export interface FoundExpression extends CharacterSpan {
  /** Without delimiters, and with the unit that follows it. */
  written: string;
  isBold?: boolean;
}

/** Undefined if the mark holds no mathematics. `variables` are the gold answer's. */
export function findInMark(text: string, mark: AnswerMark, variables: string): FoundExpression | undefined {
  if (mark.rule === 'boxed') return joinedBoxes(text, mark);
  const content = textAt(text, mark);
  // A matrix or a list in LaTeX that has no delimiters.
  const isWhole = mark.rule !== 'statement' || /^\\begin|^\W*\\[a-z].*[,&]/.test(content);
  if (isWhole && looksLikeMath(content)) return { start: mark.start, end: mark.end, written: content };
  // A displayed formula may run on over several lines.
  const spans = spansIn(text, { start: mark.start, end: mark.end + 2000 }, variables).filter(
    ({ outer }) => outer.start < mark.end,
  );
  return statedIn(text, mark, spans) ?? inWords(text, mark, mark.isFinal ? 'last' : 'leading');
}

/** For an output with no mark: the last one, but for asides, or else the one that its sentence has in bold. */
export function findInText(text: string, variables: string, isList: boolean): FoundExpression | undefined {
  const spans = spansIn(text, tailOf(text), variables).filter(
    // A number is not answered by the "$x$" of "so 5 is the value of $x$".
    (span) =>
      !isListNumber(text, span) &&
      (variables !== '' || /[\dπ∞¼-¾⅐-⅞]|\\(?:pi|infty)|^[ei]$/.test(textAt(text, span))),
  );
  while (spans.length > 0 && isAside(text, spans.at(-1)!, spans.at(-2))) spans.pop();
  const last = spans.at(-1);
  if (!last) return inWords(text, tailOf(text), 'last');
  const bold = spans.findLast((span) => isBold(text, span));
  if (bold && bold !== last && sentenceEnd(text, bold.start) >= last.end)
    return { ...joined(text, [bold]), isBold: true };
  return joined(text, chainFrom(text, spans.toReversed(), isList).toReversed());
}

export function findLast(text: string, variables: string): FoundExpression | undefined {
  const last = spansIn(text, tailOf(text), variables).at(-1);
  return last && joined(text, [last]);
}

function spansIn(text: string, { start, end }: CharacterSpan, variables: string): MathSpan[] {
  const moved = (span: CharacterSpan): CharacterSpan => ({
    start: span.start + start,
    end: span.end + start,
  });
  return mathSpansOf(text.slice(start, end), variables).map((span) => ({
    ...moved(span),
    outer: moved(span.outer),
  }));
}

/** "The answer is 18" names it first. "The final answer: she has 9 × 2, so 18" works up to it. */
function statedIn(text: string, mark: AnswerMark, spans: MathSpan[]): FoundExpression | undefined {
  if (spans.length === 0) return undefined;
  const chain = chainFrom(text, spans, true);
  const rest = text.slice(chain.at(-1)!.outer.end, mark.end);
  const leads = QUALIFIER.test(text.slice(mark.start, spans[0].outer.start));
  const goesOn = /^[^,;.(]*=/.test(rest.replace(/\b(?:because|since|as|which|when|for|if)\b.*/, ''));
  const opensSolution = mark.mayBeHeading && !mark.isFinal && (rest.match(/\p{L}+/gu)?.length ?? 0) > 3;
  if (leads && !goesOn && !opensSolution) return joined(text, chain);
  if ((!mark.isFinal && mark.mayBeHeading) || boxesOf(text).length > 0) return undefined;
  return mark.isFinal || goesOn
    ? joined(text, chainFrom(text, spans.toReversed(), true).toReversed())
    : undefined;
}

/** The first span, and those that are listed with it. Without `commas`, only an "or" makes a list. */
function chainFrom(text: string, spans: MathSpan[], commas: boolean): MathSpan[] {
  const length = spans.findIndex((span, at) => {
    if (at === 0) return false;
    const [left, right] = [spans[at - 1].outer, span.outer].sort((a, b) => a.start - b.start);
    const between = text.slice(left.end, right.start);
    const isListed =
      between.length < 40 &&
      (JOINER.test(between) || (/,$/.test(textAt(text, spans[at - 1])) && between === ' '));
    return !isListed || !(commas || /^\W*or\b/.test(between));
  });
  return length < 0 ? spans : spans.slice(0, length);
}

function joined(text: string, spans: MathSpan[]): FoundExpression {
  const items = spans.map((span) => textAt(text, span).replace(/[,.]$/, ''));
  const last = spans.at(-1)!;
  const [unit, after] = [unitAfter(text, last), text.slice(last.outer.end, last.outer.end + 12)];
  const endings = [
    /^\\?%/.test(after) && '%',
    after.startsWith(' and a half') && ' 1/2',
    isKnownUnit(unit) && /[\d}]$/.test(items.at(-1)!) && ` ${unit.trim()}`,
  ];
  const written = items.join(', ') + (endings.find(Boolean) || '');
  return { start: spans[0].start, end: spans.at(-1)!.end, written };
}

/** "\boxed{2} and \boxed{3}" is one answer of two items. */
function joinedBoxes(text: string, mark: AnswerMark): FoundExpression {
  const boxes = [mark];
  for (const box of boxesOf(text.slice(0, mark.start)).toReversed()) {
    const between = text.slice(box.end, boxes[0].start).replace(/\\\w*box\w*\s*\{?\s*$/, '');
    if (between.length > 60 || !JOINER.test(between)) break;
    boxes.unshift(box);
  }
  return { start: boxes[0].start, end: mark.end, written: boxes.map((box) => textAt(text, box)).join(', ') };
}

/** "There are seven". The "one" of "no one" and "one of" is no number. */
function inWords(
  text: string,
  within: CharacterSpan,
  which: 'leading' | 'last',
): FoundExpression | undefined {
  const own = textAt(text, within);
  const match = [...own.matchAll(NUMBER_IN_WORDS)].findLast(({ 0: words, index }) => {
    if (which === 'leading') return QUALIFIER.test(own.slice(0, index));
    const context = own.slice(Math.max(0, index - 8), index + 8);
    return (
      words.toLowerCase() !== 'one' ||
      !/\b(?:no|this|that|which|the|any|each) one|one (?:of|can|may|who)/i.test(context)
    );
  });
  if (!match) return undefined;
  const { start, end } = matchSpan(match);
  return { start: within.start + start, end: within.start + end, written: String(numberFromWords(match[0])) };
}

/** The "2." that numbers a step, or the 2 of "Step 2" and "horse #2". */
function isListNumber(text: string, { start, end }: CharacterSpan): boolean {
  const before = text.slice(Math.max(0, start - 12), start);
  return (
    /\bstep $|\w #$/i.test(before) || (/\n[ #*]*$/.test(before) && /^[.)] \D/.test(text.slice(end, end + 3)))
  );
}

/** The 7 of "It is 5, not 7" and "5 primes less than 7", or the 3 of "8 medals (3 of them gold)". */
function isAside(text: string, { outer }: MathSpan, previous: MathSpan | undefined): boolean {
  const before = text.slice(Math.max(0, outer.start - 200), outer.start);
  if (/(?:\bnot|n['’]t|\b(?:less|more|greater|fewer) than) $/i.test(before)) return true;
  const isBracketed =
    / \([^()\n=]*$/.test(before) && /^[^()\n=]*\)/.test(text.slice(outer.end, outer.end + 200));
  return isBracketed && previous !== undefined && sentenceEnd(text, previous.outer.end) >= outer.end;
}

function isBold(text: string, { outer }: MathSpan): boolean {
  return (
    text.startsWith('**', outer.start - 2) && /^[^*\n]{0,30}\*\*/.test(text.slice(outer.end, outer.end + 32))
  );
}
