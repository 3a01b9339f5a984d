// A token in words: as running text, and as a line of figures.
import type { Span, Token } from '../../src/formats/trace';
import { formatFigure, formatWithUnit } from '../../src/metrics/glossary';
import { entropyOf } from '../../src/metrics/summary';
import type { Wrappable } from '../../src/panel/lines';
import { visible, visibleLine, visibleToken } from '../../src/report/visible';
import { lacksLayers } from '../../src/trace/missing-layers';
import { textOf } from '../../src/trace/runs';
import { tokens } from '../state/focus';
import { labelOf } from '../state/store';
import { absenceAt } from '../state/unmeasured';

const shown = new WeakMap<Token, Wrappable>();

/** An end token shows its label. The bytes of a part of a character would make Chinese or emoji unreadable. */
function standInFor({ id }: Token): string {
  return /<0x[\dA-F]{2}>/.test(labelOf(id)) ? '·' : labelOf(id);
}

export function shownText(token: Token): Wrappable {
  let wrappable = shown.get(token);
  if (!wrappable) {
    const text = token.text === '' ? standInFor(token) : visible(token.text).replaceAll('\t', '⇥   ');
    const parts = text.split(/(?<=\n)/).map((part) => part.replace('\n', '↵'));
    wrappable = {
      parts,
      endsLine: text.endsWith('\n'),
      thinking: token.thinking ?? false,
      role: token.role,
      turn: token.turn,
    };
    shown.set(token, wrappable);
  }
  return wrappable;
}

export function nameOf(token: Token): string {
  return token.text === '' ? labelOf(token.id) : visibleToken(token.text);
}

const EXCERPT_TOKENS = 40;

/** The beginning of a span of the run in view, on one line. */
export function excerptOf({ start, end }: Span): string {
  const text = textOf(tokens.value.slice(start, Math.min(end, start + EXCERPT_TOKENS)));
  if (text === '') return nameOf(tokens.value[start]);
  return visibleLine(text).replace(/^ /, '␣') + (end > start + EXCERPT_TOKENS ? '…' : '');
}

/** A conversation's given text is known by its role. */
export function originOf({ origin, role }: Token): string {
  return origin === 'prompt' ? (role ?? origin) : origin;
}

export function probabilityOf({ logprob }: Token): number | undefined {
  return logprob === undefined ? undefined : Math.exp(logprob);
}

const descriptions = new WeakMap<Token, string>();

export function describe(token: Token, position: number): string {
  if (!descriptions.has(token)) descriptions.set(token, factsOf(token).join(' · '));
  if (!lacksLayers(token, position)) return descriptions.get(token)!;
  return `${descriptions.get(token)} · ${token.logprob === undefined ? '' : 'layers '}${absenceAt(position)}`;
}

function factsOf(token: Token): string[] {
  const facts = [nameOf(token), token.thinking ? `${originOf(token)}, thinking` : originOf(token)];
  if (token.logprob !== undefined) {
    facts.push(
      `probability ${formatFigure('probability', probabilityOf(token))}`,
      `rank ${formatFigure('rank', token.rank)}`,
      `entropy ${formatWithUnit('entropy', entropyOf(token))}`,
    );
  }
  if (token.substitution) facts.push(`the valley prefers ${labelOf(token.substitution.valley)}`);
  return facts;
}
