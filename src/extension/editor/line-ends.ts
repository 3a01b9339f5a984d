/**
 * The tokens' texts as an editor holds them. A document has one kind of line end, whatever the model wrote,
 * and a CRLF may be split over two tokens.
 */
export function withLineEnds(tokens: readonly { text: string }[], eol: '\n' | '\r\n'): { text: string }[] {
  let afterReturn = false;
  return tokens.map(({ text }) => {
    const rest = afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    if (text !== '') afterReturn = text.endsWith('\r');
    return { text: rest.replace(/\r\n?|\n/g, eol) };
  });
}
