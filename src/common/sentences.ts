// Where the sentences of a text end.

const ABBREVIATION =
  /(?:^|[^\p{L}'’])(?:\p{Lu}|Mrs?|Ms|Dr|St|Mt|Ft|Jr|Sr|Prof|Gen|Capt|Rev|Inc|Ltd|Co|No|vs?|approx|e\.g|i\.e|Jan|Feb|Mar|Apr|Aug|Sept?|Oct|Nov|Dec)$/u;
const SENTENCE_END = /\n|[。！？]|[.!?]["'”’)*]{0,3}(?=\s|$)/g;

/** Where the sentence that goes on at `from` ends, its full stop included. A line's end ends it too. */
export function sentenceEnd(text: string, from: number): number {
  SENTENCE_END.lastIndex = from;
  for (let match; (match = SENTENCE_END.exec(text));) {
    const before = text.slice(Math.max(0, match.index - 8), match.index);
    const goesOn = match[0].startsWith('.')
      ? ABBREVIATION.test(before) || /\n *\d{1,2}$/.test(before)
      : match[0] !== '\n' && /^ \p{Ll}/u.test(text.slice(SENTENCE_END.lastIndex, SENTENCE_END.lastIndex + 2));
    if (!goesOn) return SENTENCE_END.lastIndex;
  }
  return text.length;
}
