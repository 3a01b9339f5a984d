// Strings that remember which of their characters came from the template's input.

/** A stretch of a text, half-open, and the number of the input string that it was copied from. */
export interface Copied {
  origin: number;
  start: number;
  end: number;
}

export class TracedText {
  constructor(
    readonly text: string,
    /** In order, and none is empty. */
    readonly copied: readonly Copied[],
    /** Jinja's `Markup`, which the `safe` filter makes. */
    readonly isMarkup = false,
  ) {}
}

/** A plain string holds nothing of the input. */
export type Str = string | TracedText;

export function isStr(value: unknown): value is Str {
  return typeof value === 'string' || value instanceof TracedText;
}

export function plainText(text: Str): string {
  return typeof text === 'string' ? text : text.text;
}

export function copiedIn(text: Str): readonly Copied[] {
  return typeof text === 'string' ? [] : text.copied;
}

export function withOrigin(text: string, origin: number): Str {
  return text && new TracedText(text, [{ origin, start: 0, end: text.length }]);
}

export function joinTexts(parts: readonly Str[], separator: Str = ''): Str {
  let text = '';
  const copied: Copied[] = [];
  const append = (part: Str): void => {
    const shift = text.length;
    for (const { origin, start, end } of copiedIn(part)) {
      const last = copied.at(-1);
      if (last?.origin === origin && last.end === start + shift) last.end = end + shift;
      else copied.push({ origin, start: start + shift, end: end + shift });
    }
    text += plainText(part);
  };
  parts.forEach((part, index) => {
    if (index > 0) append(separator);
    append(part);
  });
  return copied.length === 0 ? text : new TracedText(text, copied);
}

/** By UTF-16 offsets that are not negative. */
export function sliceText(text: Str, from: number, to = plainText(text).length): Str {
  if (typeof text === 'string') return text.slice(from, to);
  const copied = text.copied
    .filter(({ start, end }) => Math.max(start, from) < Math.min(end, to))
    .map(({ origin, start, end }) => ({
      origin,
      start: Math.max(start, from) - from,
      end: Math.min(end, to) - from,
    }));
  return new TracedText(text.text.slice(from, to), copied);
}

/** For a change that treats each character by itself, such as escaping. */
export function mapText(text: Str, change: (piece: string) => string): Str {
  const whole = plainText(text);
  const parts: Str[] = [];
  let done = 0;
  for (const { origin, start, end } of copiedIn(text)) {
    parts.push(change(whole.slice(done, start)), withOrigin(change(whole.slice(start, end)), origin));
    done = end;
  }
  return joinTexts([...parts, change(whole.slice(done))]);
}

/** By code point, as Python counts. */
export function charactersOf(text: Str): Str[] {
  const copied = copiedIn(text);
  let [offset, next] = [0, 0];
  return Array.from(plainText(text), (character) => {
    while (next < copied.length && copied[next].end <= offset) next++;
    const isCopied = next < copied.length && copied[next].start <= offset;
    offset += character.length;
    return isCopied ? withOrigin(character, copied[next].origin) : character;
  });
}
