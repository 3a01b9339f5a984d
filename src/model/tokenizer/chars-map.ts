// SentencePiece's compiled normalisation rules: a length, a double-array trie over UTF-8 of that many bytes,
// and then the replacements, each ended by a zero byte.

/** The `tokenizers` package looks up a grapheme whole only if it has fewer bytes than this. */
const SHORT_GRAPHEME = 6;
/** Node's segmenter copies its input at every step, so it is given short stretches, cut where no grapheme is. */
const STRETCH = /[^]{1,256}(?=[ -~]|$)|[^]+?(?=[ -~]|$)/g;

export function charsMapNormalizer(base64: string): (text: string) => string {
  const map = Buffer.from(base64, 'base64');
  if (map.length === 0) return (text) => text;
  const replacements = map.subarray(4 + map.readUInt32LE(0));
  const unitAt = (node: number): number => map.readUInt32LE(4 + 4 * node);
  const offsetOf = (unit: number): number => (unit >>> 10) << (unit & 0x200 ? 8 : 0);

  /** That of the shortest rule with which the text begins. */
  function replacementOf(text: string): string | undefined {
    let node = offsetOf(unitAt(0));
    for (const byte of Buffer.from(text)) {
      const unit = unitAt(node ^ byte);
      if (byte === 0 || (unit & 0x800000ff) !== byte) return undefined;
      node ^= byte ^ offsetOf(unit);
      if (unit & 0x100) {
        const start = unitAt(node) & 0x7fffffff;
        return replacements.toString('utf8', start, replacements.indexOf(0, start));
      }
    }
    return undefined;
  }

  const segmenter = new Intl.Segmenter('en');
  const normalizeGrapheme = ({ segment }: Intl.SegmentData): string =>
    (Buffer.byteLength(segment) < SHORT_GRAPHEME ? replacementOf(segment) : undefined) ??
    Array.from(segment, (character) => replacementOf(character) ?? character).join('');
  return (text) =>
    text.replace(STRETCH, (stretch) => Array.from(segmenter.segment(stretch), normalizeGrapheme).join(''));
}
