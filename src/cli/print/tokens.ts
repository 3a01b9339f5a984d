import type { LayerChoice } from '../../common/settings';
import type { Run, Token } from '../../formats/trace';
import { IMPROBABLE_EDGES } from '../../metrics/improbable';
import { entropyOf } from '../../metrics/summary';
import { visible } from '../../report/visible';
import { isReply, isTemplate } from '../../trace/roles';
import { textOf } from '../../trace/runs';
import { bold, COLOURED, dim, tint, TINT_LEVELS, underline } from './style';

/** How many tokens are shown on each side of a re-decoded span. */
const CONTEXT_TOKENS = 12;

/** `next` may hold the other half of a CRLF. */
export type Painter = (token: Token, next?: Token) => string;

/**
 * Generated text is tinted by the final layer's entropy, one level a nat, and analysed text by how improbable each
 * token was. In a conversation the template is faint, and if there are replies, only they are tinted.
 */
export function painterFor(run: Run): Painter {
  const isAnalysed = run.strategy === null;
  const hasReplies = !isAnalysed || run.tokens.some(({ role }) => role === 'assistant');
  return (token, next) => {
    const text = visible(next?.text.startsWith('\n') ? token.text.replace(/\r$/, '') : token.text);
    if (text === '') return '';
    if (isTemplate(token)) return dim(text);
    if (token.role !== undefined && hasReplies && !isReply(token)) return text;
    const marked = token.substitution ? underline(text) : text;
    const level = isAnalysed ? improbableLevel(token) : (entropyOf(token) ?? 0);
    return tint(token.origin === 'forced' ? bold(marked) : marked, level);
  };
}

function improbableLevel({ logprob = 0 }: Token): number {
  return IMPROBABLE_EDGES.findLastIndex((edge) => logprob <= Math.log(edge)) + 1;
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

export function legend({ strategy }: Run, layers?: LayerChoice): string {
  if (!COLOURED) return '';
  const marks = layers === 'final' ? '' : `   ${underline('substitution')}`;
  return `${strategy === null ? improbableScale() : entropyScale()}${marks}\n\n`;
}

function improbableScale(): string {
  const steps = IMPROBABLE_EDGES.map((edge, at) => tint(` ${edge.toExponential()} `, at + 1));
  return `${dim('probability below')} ${steps.join('')}`;
}

function entropyScale(): string {
  const steps = Array.from({ length: TINT_LEVELS }, (_, level) =>
    tint(level < TINT_LEVELS - 1 ? ` ${level} ` : ` ${level}+ `, level),
  );
  return `${dim('entropy')} ${steps.join('')} ${dim('nats')}`;
}
