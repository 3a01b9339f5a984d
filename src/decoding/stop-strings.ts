// Stop strings, with the meaning of `stop_strings` in Transformers.
import { InputError } from '../common/errors';
import { lastIds, type Prefix } from './prefix';
import type { Tokenizer } from './tokenizer';

/** One UTF-16 code unit takes at most three bytes of UTF-8, and a token has at least one byte. */
const MOST_TOKENS_PER_CODE_UNIT = 3;
/** How a token reads depends on fewer earlier tokens than this: a split character's, or a text's opening ones. */
const STREAM_CONTEXT = 8;

/** Takes the text so far, and then a next token. Returns the stop string that this token completes, if any. */
export type StopMatcher = (prefix: Prefix) => (id: number) => string | undefined;

/** Throws an InputError for an empty stop string, which every text contains. */
export function checkStopStrings(stop: readonly string[] = []): void {
  if (stop.includes('')) {
    throw new InputError(
      'A stop string is empty, so it would match any text. Give it some text, or remove it.',
    );
  }
}

/**
 * The text before the earliest stop string, or all of it if it has none.
 *
 * @example cutAtStop(' 4\n\nQ: What', ['Q:', '\n\n']) // ' 4'
 */
export function cutAtStop(text: string, stop: readonly string[] = []): string {
  checkStopStrings(stop);
  return text.slice(0, earliestMatch(text, stop, 0)?.index);
}

/**
 * A stop string must end inside the next token's text, and may begin in any earlier token, the prompt's included.
 * The matcher keeps no state, so beams and samples can share it.
 */
export function stopMatcher(stop: readonly string[], tokenizer: Tokenizer): StopMatcher {
  checkStopStrings(stop);
  if (stop.length === 0) return () => () => undefined;
  const reach = MOST_TOKENS_PER_CODE_UNIT * Math.max(...stop.map(({ length }) => length));
  return (prefix) => {
    const history = lastIds(prefix, reach + STREAM_CONTEXT);
    const before = recentText(history, reach, tokenizer);
    return (id) => earliestMatch(before + tokenizer.stream(history).push(id), stop, before.length)?.string;
  };
}

/** The text of the last `count` tokens. An end token has no text, so what precedes one is left out. */
function recentText(history: readonly number[], count: number, tokenizer: Tokenizer): string {
  const window = history.slice(-count);
  const recent = window.slice(window.findLastIndex((id) => tokenizer.endTokens.includes(id)) + 1);
  const stream = tokenizer.stream(history.slice(0, history.length - recent.length));
  return recent.map((id) => stream.push(id)).join('');
}

/** Of the matches that reach past the first `skipped` characters, the one that begins first. */
function earliestMatch(
  text: string,
  stop: readonly string[],
  skipped: number,
): { string: string; index: number } | undefined {
  return stop
    .map((string) => ({ string, index: text.indexOf(string, skipped - string.length + 1) }))
    .filter(({ index }) => index >= 0)
    .sort((a, b) => a.index - b.index)[0];
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '\\': '\\' };

/** How to type a stop string where a line end cannot be typed: on a command line, or in a one-line field. */
export const STOP_ESCAPES_HELP = '\\n is a newline, \\t a tab, \\r a carriage return and \\\\ a backslash';

/**
 * Reads a typed stop string. A backslash before any other character stands for itself.
 *
 * @example unescapeStopString(String.raw`\n\boxed`) // a newline, then \boxed
 */
export function unescapeStopString(typed: string): string {
  return typed.replace(/\\([nrt\\])/g, (_, letter: string) => ESCAPES[letter]);
}
