/** Controls, line separators, and the marks that reorder the text around them. */
const CONTROL = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
/** What takes no room, or room that looks like a space. */
const BLANK = /[\p{White_Space}\p{Cf}]/gu;
const WHITESPACE_SIGNS: Record<string, string> = { ' ': '␣', '\n': '↵', '\t': '⇥' };
const CONTROL_PICTURES = 0x2400;

/** One character for each C0 control, such as ␛; anything else by its code point. */
function signOf(character: string): string {
  const code = character.codePointAt(0)!;
  if (code < 0x20) return String.fromCodePoint(CONTROL_PICTURES + code);
  return code === 0x7f ? '␡' : `⟨U+${code.toString(16).toUpperCase().padStart(4, '0')}⟩`;
}

/** Running text that cannot steer a terminal or reorder a page. Tabs and line ends, CRLF too, stay. */
export function visible(text: string): string {
  return text
    .replaceAll('\r\n', '\n')
    .replace(CONTROL, (character) => ('\n\t'.includes(character) ? character : signOf(character)));
}

/** As `visible`, on one line: for names, cells and messages. */
export function visibleLine(text: string): string {
  return visible(text).replace(/[\n\t]/g, (character) => WHITESPACE_SIGNS[character]);
}

/** A token's label, in which whitespace shows too: " the" is ␣the. */
export function visibleToken(text: string): string {
  if (text === '') return '∅';
  return text.replace(BLANK, (blank) => WHITESPACE_SIGNS[blank] ?? signOf(blank)).replace(CONTROL, signOf);
}
