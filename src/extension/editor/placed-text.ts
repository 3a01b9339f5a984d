// A run's text as a document holds it, kept up as the run grows.
import type { Token } from '../../formats/trace';
import { lineEndConverter } from './line-ends';
import type { TokenPlace } from './token-places';

export interface DocumentText {
  text: string;
  places: readonly TokenPlace[];
}

/** For one run. A measured token has the text of the one that it replaces, so only new tokens are read. */
export function textPlacer(eol: '\n' | '\r\n'): (tokens: readonly Pick<Token, 'text'>[]) => DocumentText {
  const convert = lineEndConverter(eol);
  const places: TokenPlace[] = [];
  let [text, position] = ['', 0];
  return (tokens) => {
    for (; position < tokens.length; position++) {
      const start = text.length;
      text += convert(tokens[position].text);
      if (text.length > start) places.push({ position, start, end: text.length });
    }
    return { text, places };
  };
}
