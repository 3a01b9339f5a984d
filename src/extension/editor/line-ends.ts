/**
 * Gives the texts of successive tokens as an editor holds them. A document has one kind of line end, whatever the
 * model wrote, and a CRLF may be split over two tokens.
 */
export function lineEndConverter(eol: '\n' | '\r\n'): (text: string) => string {
  let afterReturn = false;
  return (text) => {
    const rest = afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    if (text !== '') afterReturn = text.endsWith('\r');
    return rest.replace(/\r\n?|\n/g, eol);
  };
}

export function withLineEnds(tokens: readonly { text: string }[], eol: '\n' | '\r\n'): { text: string }[] {
  const convert = lineEndConverter(eol);
  return tokens.map(({ text }) => ({ text: convert(text) }));
}
