// Where two texts differ, in whole words.
import { diffArrays } from 'diff';
import type { TurnText } from './turn-texts';

/** A half-open range of offsets in a string. */
export type MarkedRange = [start: number, end: number];

/** The words of each text that stand at one place. In a changed hunk either list may be empty. */
interface Hunk {
  same: boolean;
  words: [string[], string[]];
}

/** The search costs the square of this. Texts that differ more have little in common worth marking. */
const MAX_EDITS = 600;
/** A match of up to this many words may be an accident. */
const LONGEST_ACCIDENT = 3;
/** It is taken for one if the changes on its two sides are together more than this many times as long. */
const ACCIDENT_RATIO = 3;

/** No word crosses these borders. Segmenting a long string at once takes Node quadratic time. */
const CHUNK = / ?[^\s。，、]+|\s+|[。，、]/gu;
const PLAIN_WORD = /^(?: ?[a-z]+|\s+)$/i;
const WORD_LIKE = /[\p{L}\p{N}]/u;

/** The locale is fixed, so that the panel and the command line agree. Each script has its own rules anyway. */
const segmenter = new Intl.Segmenter('en', { granularity: 'word' });

/** For each of the two texts, the ranges that the other lacks, in order. */
export function diffWords(a: string, b: string): [MarkedRange[], MarkedRange[]] {
  const ranges: [MarkedRange[], MarkedRange[]] = [[], []];
  const ends = [0, 0];
  for (const { same, words } of withoutAccidents(hunksOf(a, b))) {
    const texts = words.map((own) => own.join(''));
    // The space before a word is marked only if it is the difference.
    const space = Number(texts.every((text) => text === '' || /^ \S/.test(text)));
    texts.forEach((text, side) => {
      if (!same && text !== '') ranges[side].push([ends[side] + space, ends[side] + text.length]);
      ends[side] += text.length;
    });
  }
  return ranges;
}

/** The ranges of each turn of each text. Turns are paired by role, and one without a partner differs whole. */
export function diffTurns(
  a: readonly TurnText[],
  b: readonly TurnText[],
): [MarkedRange[][], MarkedRange[][]] {
  const [inA, inB]: MarkedRange[][][] = [[], []];
  const [rolesA, rolesB] = [a, b].map((turns) => turns.map(({ role }) => role ?? 'text'));
  for (const { added, removed, count } of diffArrays(rolesA, rolesB)) {
    for (let done = 0; done < count; done++) {
      const [ownA, ownB] = diffWords(added ? '' : a[inA.length].text, removed ? '' : b[inB.length].text);
      if (!added) inA.push(ownA);
      if (!removed) inB.push(ownB);
    }
  }
  return [inA, inB];
}

/** Hunks that cover both texts in order. */
function hunksOf(...texts: [string, string]): Hunk[] {
  const [a, b] = texts.map((text): string[] => text.match(CHUNK) ?? []);
  const shortest = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shortest && a[head] === b[head]) head++;
  while (head + tail < shortest && a.at(-1 - tail) === b.at(-1 - tail)) tail++;

  const [wordsA, wordsB] = [a, b].map((chunks) => chunks.slice(head, chunks.length - tail).flatMap(wordsIn));
  const shared = (words: string[]): Hunk => ({ same: true, words: [words, words] });
  const middle = diffArrays(wordsA, wordsB, { maxEditLength: MAX_EDITS })?.map(
    ({ added, removed, value }): Hunk =>
      added || removed ? { same: false, words: added ? [[], value] : [value, []] } : shared(value),
  );
  return joinAlike([
    shared(a.slice(0, head)),
    ...(middle ?? [{ same: false, words: [wordsA, wordsB] }]),
    shared(a.slice(a.length - tail)),
  ]);
}

/** Words and punctuation marks. The first keeps the space before it, so that spaces never match by themselves. */
function wordsIn(chunk: string): string[] {
  if (PLAIN_WORD.test(chunk)) return [chunk];
  const space = chunk.startsWith(' ') ? ' ' : '';
  const segments = segmenter.segment(chunk.slice(space.length));
  return Array.from(segments, ({ segment }, index) => (index === 0 ? space + segment : segment));
}

function joined(hunks: readonly Hunk[]): Hunk {
  const side = (index: number): string[] => hunks.flatMap(({ words }) => words[index]);
  return { same: hunks.every(({ same }) => same), words: [side(0), side(1)] };
}

/** What is left is alternately same and changed. */
function joinAlike(hunks: readonly Hunk[]): Hunk[] {
  const kept: Hunk[] = [];
  for (const hunk of hunks.filter(({ words }) => words.some((own) => own.length > 0))) {
    kept.push(kept.at(-1)?.same === hunk.same ? joined([kept.pop()!, hunk]) : hunk);
  }
  return kept;
}

/** Two unrelated sentences share a "the" or a comma, which would cut one change into many. */
function withoutAccidents(hunks: readonly Hunk[]): Hunk[] {
  const size = ({ words }: Hunk): number =>
    Math.max(...words.map((own) => own.filter((word) => WORD_LIKE.test(word)).length));
  const isAccident = ([before, match, after]: Hunk[]): boolean =>
    size(match) <= LONGEST_ACCIDENT && size(before) + size(after) > ACCIDENT_RATIO * size(match);
  const kept: Hunk[] = [];
  for (const hunk of hunks) {
    kept.push(hunk);
    while (!hunk.same && kept.length >= 3 && isAccident(kept.slice(-3))) kept.push(joined(kept.splice(-3)));
  }
  return kept;
}
