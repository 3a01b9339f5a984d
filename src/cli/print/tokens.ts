import type { Token } from '../../formats/trace';
import { entropyOf } from '../../metrics/summary';
import { visible } from '../../report/visible';
import { textOf } from '../../trace/runs';
import { bold, COLOURED, dim, tint, TINT_LEVELS, underline } from './style';

/** How many tokens are shown on each side of a re-decoded span. */
const CONTEXT_TOKENS = 12;

/** Tinted by the final layer's entropy, one level a nat. `next` may hold the other half of a CRLF. */
export function paint(token: Token, next?: Token): string {
  const text = visible(next?.text.startsWith('\n') ? token.text.replace(/\r$/, '') : token.text);
  if (text === '') return '';
  const marked = token.substitution ? underline(text) : text;
  return tint(token.origin === 'forced' ? bold(marked) : marked, entropyOf(token) ?? 0);
}

export function faint(tokens: readonly Token[]): string {
  return tokens.length === 0 ? '' : dim(visible(textOf(tokens)));
}

/** The end of the text before a span. A bracket opens the span, since colour may be off. */
export function leadIn(before: readonly Token[]): string {
  return `${before.length > CONTEXT_TOKENS ? dim('…') : ''}${faint(before.slice(-CONTEXT_TOKENS))}⟦`;
}

export function leadOut(after: readonly Token[]): string {
  return `⟧${faint(after.slice(0, CONTEXT_TOKENS))}${after.length > CONTEXT_TOKENS ? dim('…') : ''}`;
}

export function legend(): string {
  if (!COLOURED) return '';
  const steps = Array.from({ length: TINT_LEVELS }, (_, level) =>
    tint(level < TINT_LEVELS - 1 ? ` ${level} ` : ` ${level}+ `, level),
  );
  return `${dim('entropy')} ${steps.join('')} ${dim('nats')}   ${underline('substitution')}\n\n`;
}
