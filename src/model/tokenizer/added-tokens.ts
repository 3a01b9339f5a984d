// Finds added tokens in a text, by the rules of the `tokenizers` package.
import type { AddedToken } from './settings';
import { WORD_CHARACTER } from './pre-tokenizer';

/** An added token's id, or the text between two of them with its place. */
export type TextSection = number | { text: string; start: number };

const ENDS_IN_WORD = new RegExp(`[${WORD_CHARACTER}]$`, 'u');
const STARTS_IN_WORD = new RegExp(`^[${WORD_CHARACTER}]`, 'u');
const SPACE = /\p{White_Space}/u;

/** `tokens` are by the text that stands for them. The leftmost match wins, and of those the longest. */
export function addedTokenSplitter(tokens: ReadonlyMap<string, AddedToken>): (text: string) => TextSection[] {
  const spellings = [...tokens.keys()].filter(Boolean).sort((a, b) => b.length - a.length);
  const escaped = spellings.map((spelling) => spelling.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const pattern = new RegExp(escaped.join('|') || '(?!)', 'g');

  return (text) => {
    const sections: TextSection[] = [];
    let done = 0;
    for (const match of text.matchAll(pattern)) {
      const { id, single_word: isWholeWord, lstrip, rstrip } = tokens.get(match[0])!;
      let [start, end] = [match.index, match.index + match[0].length];
      if (isWholeWord && touchesWord(text, start, end)) continue;
      while (lstrip && start > done && SPACE.test(text[start - 1])) start--;
      while (rstrip && SPACE.test(text.charAt(end))) end++;
      if (done < start) sections.push({ text: text.slice(done, start), start: done });
      sections.push(id);
      done = end;
    }
    if (done < text.length) sections.push({ text: text.slice(done), start: done });
    return sections;
  };
}

/** A character is at most two units long. */
function touchesWord(text: string, start: number, end: number): boolean {
  return (
    ENDS_IN_WORD.test(text.slice(Math.max(0, start - 2), start)) ||
    STARTS_IN_WORD.test(text.slice(end, end + 2))
  );
}
