// The inside of a JSON string literal, and the text that it stands for.
import { unicodeEscape } from '../../common/json';
import { differingPart, type Replacement } from '../traces/anchor';

export interface Literal {
  text: string;
  /** Where each UTF-16 unit of the text starts in the source. One more entry holds the literal's end. */
  offsets: number[];
}

/** `start` and `end` are inside the quotes of a valid literal. */
export function readLiteral(source: string, start: number, end: number): Literal {
  const offsets: number[] = [];
  for (let at = start; at < end; at += source[at] !== '\\' ? 1 : source[at + 1] === 'u' ? 6 : 2)
    offsets.push(at);
  offsets.push(end);
  return { text: JSON.parse(`"${source.slice(start, end)}"`) as string, offsets };
}

/** Writes JSON as the source does: Python's `json.dumps` escapes all but ASCII, and most others nothing. */
export function escaperFor(source: string): (json: string) => string {
  const isAscii = /\\u(?!00[0-7]|202[89])/.test(source) && !/[\u0080-\uffff]/.test(source);
  // An editor takes U+2028 and U+2029 for stray line ends, and offers to remove them.
  const escaped = isAscii ? /[\u007f-\uffff]/g : /[\u2028\u2029]/g;
  return (json) => json.replace(escaped, unicodeEscape);
}

/** The edit of the source that gives the literal this text. What stays keeps its escapes. */
export function editLiteral(
  { text, offsets }: Literal,
  wanted: string,
  escape: (json: string) => string,
): Replacement {
  const part = differingPart(text, wanted);
  return {
    start: offsets[part.start],
    end: offsets[part.end],
    text: escape(JSON.stringify(part.text).slice(1, -1)),
  };
}
