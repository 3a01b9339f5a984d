// The two steps in which llama.cpp parts from the `tokenizers` package: merging a word, and finding added tokens.
import type { TextSection } from './added-tokens';
import { mergePieces, type PairRank } from './merging';
import type { AddedToken } from './settings';
import { byteToken } from './spelling';
import type { WordModel } from './word-model';

/** Stands for the `model` of a tokenizer.json. It has either merges or scores. */
export type LlamaCppModel = {
  type: 'llama.cpp';
  /** By id. */
  vocab: readonly (string | undefined)[];
  /** Two pieces with a space between them. An earlier pair is merged sooner. */
  merges?: readonly string[];
  /** By id. Any two pieces that spell a token are merged, the highest score first. */
  scores?: readonly number[];
  /** Whether a piece that is no token is spelled with byte tokens. If not, it is left out. */
  byteFallback: boolean;
  /** Which words are taken whole if they are tokens. */
  wholeWords?: 'all' | 'newlines';
  unknownId?: number;
};

export function llamaCppModel(model: LlamaCppModel, added: readonly AddedToken[]): WordModel {
  const { vocab, byteFallback, wholeWords, unknownId } = model;
  const ids = new Map<string, number>();
  vocab.forEach((token, id) => token && ids.set(token, id));
  const rankOf = pairRank(model, ids);
  const bytesOf = (piece: string): number[] => {
    if (!byteFallback) return [];
    const found = [...Buffer.from(piece)].map((byte) => ids.get(byteToken(byte)));
    return found.every((id) => id !== undefined) ? found : [unknownId ?? []].flat();
  };

  const tokens = vocab.slice();
  // The converter wrote spaces for the marks in these. With the marks back, the fingerprint is the original's.
  for (const { id, content, special } of added)
    tokens[id] = byteFallback && !special ? content.replaceAll(' ', '▁') : content;
  return {
    tokens,
    unknownId,
    idOf: (token) => ids.get(token),
    encodeWord(word) {
      const isWhole = wholeWords === 'all' || (wholeWords === 'newlines' && word.startsWith('\n'));
      const pieces = isWhole && ids.has(word) ? [word] : mergePieces(word, rankOf);
      return pieces.flatMap((piece) => ids.get(piece) ?? bytesOf(piece));
    },
    addedTokenSplitter: longestFirstSplitter,
  };
}

function pairRank({ merges = [], scores }: LlamaCppModel, ids: ReadonlyMap<string, number>): PairRank {
  if (scores) {
    return (left, right) => {
      const id = ids.get(left + right);
      return id === undefined ? undefined : -scores[id];
    };
  }
  const ranks = new Map<string, number>();
  // Of a pair that is listed twice, the first rank counts.
  for (let rank = merges.length - 1; rank >= 0; rank--) ranks.set(merges[rank], rank);
  return (left, right) => ranks.get(`${left} ${right}`);
}

/** The longest token is cut out everywhere before a shorter one is looked for. Only ASCII white space is stripped. */
function longestFirstSplitter(tokens: ReadonlyMap<string, AddedToken>): (text: string) => TextSection[] {
  const longestFirst = [...tokens]
    .map(([spelling, token]) => ({ ...token, spelling, bytes: Buffer.byteLength(spelling) }))
    .filter(({ bytes }) => bytes > 0)
    .sort((a, b) => b.bytes - a.bytes);

  const cutOut = (
    section: TextSection,
    { id, spelling, rstrip }: (typeof longestFirst)[0],
  ): TextSection[] => {
    if (typeof section === 'number') return [section];
    const { text, start } = section;
    const sections: TextSection[] = [];
    let done = 0;
    for (let at = text.indexOf(spelling); at >= 0; at = text.indexOf(spelling, done)) {
      if (done < at) sections.push({ text: text.slice(done, at), start: start + done });
      sections.push(id);
      done = at + spelling.length;
      while (rstrip && /[\t-\r ]/.test(text.charAt(done))) done++;
    }
    if (done < text.length) sections.push({ text: text.slice(done), start: start + done });
    return sections;
  };
  return (text) =>
    longestFirst
      .filter(({ spelling }) => text.includes(spelling))
      .reduce<TextSection[]>(
        (sections, token) => sections.flatMap((section) => cutOut(section, token)),
        text ? [{ text, start: 0 }] : [],
      );
}
