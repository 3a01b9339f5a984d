import { messageOf } from './errors';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The parser's reason, without the piece of the input that it quotes, which may span lines. */
export function syntaxFault(error: unknown): string {
  return messageOf(error)
    .replace(/, (\.\.\.)?".*$/s, '')
    .replace(/\p{Cc}/gu, ' ');
}
