// The library reports no offsets, and tokens need not spell the input: normalisers compose accents, add a
// space in front or strip one, and small vocabularies lose characters. So both sides are folded into a form
// that normalising leaves unchanged, and walked in step.

export interface Spelled {
  /** What the token completes when decoded, or undefined for the unknown token, which stands for anything. */
  text: string | undefined;
  /** True for an added token that swallows the white space after it. */
  stripsRight: boolean;
}

const MARK = '\u0300';

/** One slice of the input for each token. The slices join to the input, whatever the tokens spell. */
export function alignTokens(input: string, tokens: readonly Spelled[]): string[] {
  const texts = tokens.map(({ text }) => text ?? '');
  if (texts.join('') === input) return texts;

  const { folded, offsets } = foldWithOffsets(input);
  const ends = findEnds(folded, tokens, texts.map(fold)).map((end) => offsets[end]);
  return ends.map((end, index) =>
    input.slice(ends[index - 1] ?? 0, index === ends.length - 1 ? undefined : end),
  );
}

/** Where each token ends in the folded input. */
function findEnds(input: string, tokens: readonly Spelled[], spellings: readonly string[]): number[] {
  const output = spellings.join('');
  const inputSpaces = spacesAhead(input);
  const outputSpaces = spacesAhead(output);
  const exhausted = new Set<string>();
  let read = 0;
  let written = 0;

  /** The next place of a unit in the input, or -1. No search for one unit fails twice, which keeps this linear. */
  const seek = (unit: string): number => {
    const place = exhausted.has(unit) ? -1 : input.indexOf(unit, read);
    if (place < 0) exhausted.add(unit);
    return place;
  };

  return tokens.map(({ text, stripsRight }, index) => {
    if (text === undefined) {
      read = Math.min(read + 1, input.length);
      const isLastUnknown = tokens[index + 1]?.text !== undefined;
      if (isLastUnknown) read = Math.max(read, seek(output[written] ?? ''));
    }
    for (const end = written + spellings[index].length; written < end; written++) {
      const isInserted = outputSpaces[written] > inputSpaces[read];
      if (!isInserted) read = Math.max(read, seek(output[written]) + 1);
    }
    while (stripsRight && /\s/.test(input[read] ?? '')) read++;
    return read;
  });
}

/** The number of spaces in a row from each position on. */
function spacesAhead(text: string): Uint32Array {
  const counts = new Uint32Array(text.length + 1);
  for (let index = text.length - 1; index >= 0; index--) {
    if (text[index] === ' ') counts[index] = counts[index + 1] + 1;
  }
  return counts;
}

/** `offsets[i]` is where, in the text, the character that gave `folded[i]` begins. */
function foldWithOffsets(text: string): { folded: string; offsets: number[] } {
  const offsets: number[] = [];
  let folded = '';
  let offset = 0;
  for (const character of text) {
    const units = foldCharacter(character);
    for (let count = 0; count < units.length; count++) offsets.push(offset);
    folded += units;
    offset += character.length;
  }
  offsets.push(offset);
  return { folded, offsets };
}

function fold(text: string): string {
  return Array.from(text, foldCharacter).join('');
}

/** All combining marks fold to one, because normalising may reorder them. */
function foldCharacter(character: string): string {
  if (character < '\x80') return character.toLowerCase();
  if (character === '▁') return ' ';
  return character
    .replace(/\p{Surrogate}/u, '\ufffd')
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, MARK);
}
