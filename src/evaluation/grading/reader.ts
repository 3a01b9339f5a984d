// What the readers of numbers, choices, dates and phrases have in common.

/** A stretch of a text, half-open. */
export interface CharacterSpan {
  start: number;
  end: number;
}

/** A place that the output itself marks as its answer. */
export interface AnswerMark extends CharacterSpan {
  rule: 'boxed' | 'hashes' | 'tag' | 'statement' | 'pattern' | 'whole-text';
  /** A box, a tag or a "final answer" outranks a plain "the answer is", which reasoning says in passing too. */
  isFinal: boolean;
  /** "Answer:" may introduce the answer, or a whole solution. */
  mayBeHeading?: boolean;
}

/** How the answer was found. docs/grading.md explains each. */
export type Rule =
  | AnswerMark['rule']
  | 'bold'
  | 'last-number'
  | 'last-formula'
  | 'last-date'
  | 'letter'
  | 'choice-text'
  | 'first-sentence'
  | 'conclusion';

export interface ExtractedAnswer extends CharacterSpan {
  rule: Rule;
  /** For people to read. */
  answer: string;
  /** Equal for answers of equal value. */
  key: string;
  correct: boolean;
  /** Its value, if it is one real number. A percentage is divided by 100. */
  number?: number;
  /** Why a person should check the verdict. */
  doubt?: string;
}

/** Reads an output as the kind of thing that one gold answer is, and compares the two. */
export interface AnswerReader {
  /** The gold answer as it was read. */
  gold: string;
  /** Its value, if it is one real number. */
  number?: number;
  /** Marks that only this kind of answer has. */
  marks?(text: string): AnswerMark[];
  /** Undefined if the mark holds nothing of this kind. */
  readMark(
    text: string,
    mark: AnswerMark,
  ): ExtractedAnswer | undefined | Promise<ExtractedAnswer | undefined>;
  /** For an output with no such mark. */
  readText(text: string): ExtractedAnswer | undefined | Promise<ExtractedAnswer | undefined>;
  /** For the answer format `number`: the last one, whatever is marked. */
  readLast?(text: string): Promise<ExtractedAnswer> | undefined;
}

export function matchSpan(match: RegExpExecArray, group = 0): CharacterSpan {
  const [start, end] = match.indices?.[group] ?? [match.index, match.index + match[0].length];
  return { start, end };
}

export function textAt(text: string, { start, end }: CharacterSpan): string {
  return text.slice(start, end);
}

export function trimmed(text: string, span: CharacterSpan): CharacterSpan {
  const own = textAt(text, span);
  const start = span.start + own.length - own.trimStart().length;
  return { start, end: Math.max(start, span.start + own.trimEnd().length) };
}

/** The part of an output that is searched for an answer that has no mark. */
export function tailOf(text: string): CharacterSpan {
  return { start: Math.max(0, text.length - 20_000), end: text.length };
}
