// Phrases as lists of words, without what does not change their meaning.
import type { CharacterSpan } from './reader';

export interface Word extends CharacterSpan {
  text: string;
}

const SMALL_NUMBERS = (
  'zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen ' +
  'seventeen eighteen nineteen'
).split(' ');
const TENS = 'twenty thirty forty fifty sixty seventy eighty ninety'.split(' ');
const BELOW_100 = `(?:(?:${TENS.join('|')})(?:[- ](?:${SMALL_NUMBERS.slice(1, 10).join('|')}))?|${SMALL_NUMBERS.join('|')})`;
/** An English number below ten thousand. */
export const NUMBER_IN_WORDS = new RegExp(
  `\\b${BELOW_100}\\b(?: thousand\\b(?: ${BELOW_100}\\b)?)?(?: hundred\\b(?: (?:and )?${BELOW_100}\\b)?)?`,
  'gi',
);

export function numberFromWords(words: string): number {
  let [thousands, rest] = [0, 0];
  for (const word of words.toLowerCase().split(/[- ]/)) {
    if (word === 'thousand') [thousands, rest] = [rest * 1000, 0];
    else if (word === 'hundred') rest *= 100;
    else if (TENS.includes(word)) rest += 20 + 10 * TENS.indexOf(word);
    else rest += Math.max(0, SMALL_NUMBERS.indexOf(word));
  }
  return thousands + rest;
}

/** Scripts without spaces count by character. C++ and C# are not C, and 3.5 is not 3 and 5. */
const WORD = new RegExp(
  [
    String.raw`\\[a-z]+(?=\{)`,
    `(?<number>${NUMBER_IN_WORDS.source})`,
    String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]`,
    String.raw`(?:(?<![\p{L}\d])-)?\d+(?:[.,]\d+)*(?![\p{L}\d])`,
    String.raw`(?:\p{L}\.){2,}`,
    String.raw`(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{M}\p{N}])+(?:\+\+|#)?`,
    String.raw`[&+=^]`,
  ].join('|'),
  'giu',
);
const ARTICLES = new Set(['a', 'an', 'the']);

/** Lower case, with no accents on Latin letters, no articles, no LaTeX wrappers, and numbers in digits. */
export function normalisedWords(text: string): Word[] {
  const words = [...text.matchAll(WORD)].flatMap(({ 0: word, index: start, groups }) => {
    if (word.startsWith('\\')) return [];
    const plain = groups?.number ? String(numberFromWords(word)) : fold(word);
    return { text: plain, start, end: start + word.length };
  });
  // A last "A" is no article, as in "vitamin A".
  return words.filter((word, index) => !ARTICLES.has(word.text) || index === words.length - 1);
}

function fold(word: string): string {
  if (word === '&') return 'and';
  return word
    .normalize('NFKD')
    .replace(/(?<=[a-z])\p{M}+|,(?=\d{3})|(?<=\p{L})\./giu, '')
    .toLowerCase();
}

/** Equal for phrases of the same words. One with no words, such as "?!", stands for itself. */
export function phraseKey(text: string): string {
  return (
    normalisedWords(text)
      .map((word) => word.text)
      .join(' ') || text.replace(/\s+/g, '')
  );
}

/** Each place where the phrase stands in the text as whole words. */
export function mentionsOf(phrase: string, text: string): CharacterSpan[] {
  const [wanted, words] = [normalisedWords(phrase), normalisedWords(text)];
  if (wanted.length === 0) return [];
  return words.flatMap(({ start }, at) =>
    wanted.every((word, offset) => words[at + offset]?.text === word.text)
      ? { start, end: words[at + wanted.length - 1].end }
      : [],
  );
}
