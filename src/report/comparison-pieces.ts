// A compared text in the pieces that the panel, the exports and the command line each style in their own way.
import type { Span, Token } from '../formats/trace';
import { offsetIn, turnTextsOf, type TurnText } from '../metrics/turn-texts';
import { diffTurns, type MarkedRange } from '../metrics/word-diff';

/**
 * Text around the compared stretch, or in it and shared with the other text or not. A `role` names the speaker of
 * the turn that follows.
 */
export interface DiffPiece {
  kind: 'context' | 'same' | 'changed' | 'role';
  text: string;
  /** Of a piece that marks one token. */
  position?: number;
}

export interface ComparedText {
  /** From position 0. */
  tokens: readonly Token[];
  stretch: Span;
}

/** `context` counts the tokens shown on each side of the stretch. */
export function unmarkedPieces({ tokens, stretch }: ComparedText, context: number): DiffPiece[] {
  return piecesOf(turnTextsOf(tokens), stretch, [], context);
}

/** The pieces of both texts, each marked where it differs from the other. */
export function markedPieces(a: ComparedText, b: ComparedText, context: number): DiffPiece[][] {
  const turns = [a, b].map(({ tokens }) => turnTextsOf(tokens));
  const changes = diffTurns(turns[0], turns[1]);
  return [a, b].map(({ stretch }, side) => piecesOf(turns[side], stretch, changes[side], context));
}

/** For formats without markup. Each turn begins a line, and `style` may colour a piece. */
export function piecesAsText(
  pieces: readonly DiffPiece[],
  style: (piece: DiffPiece) => string = ({ text }) => text,
): string {
  const written = (piece: DiffPiece, index: number): string => {
    if (piece.kind === 'role')
      return `${index > 0 ? '\n' : ''}${style({ ...piece, text: `[${piece.text}]` })} `;
    return piece.kind === 'changed' ? `⟦${style(piece)}⟧` : style(piece);
  };
  return pieces.map(written).join('');
}

function piecesOf(
  turns: readonly TurnText[],
  stretch: Span,
  changes: readonly MarkedRange[][],
  context: number,
): DiffPiece[] {
  const positions = turns.flatMap((turnText) => turnText.positions);
  const countBefore = (end: number): number => positions.filter((position) => position < end).length;
  const from = positions[Math.max(0, countBefore(stretch.start) - context)];
  const to = positions.at(countBefore(stretch.end) + context) ?? Infinity;

  return turns.flatMap((turnText, index) => {
    if (turnText.positions.at(-1)! < from || turnText.positions[0] >= to) return [];
    const { role, text } = turnText;
    const [first, start, end, last] = [from, stretch.start, stretch.end, to].map((at) =>
      offsetIn(turnText, at),
    );
    const pieces: DiffPiece[] = role ? [{ kind: 'role', text: role }] : [];
    let done = first;
    const add = (kind: DiffPiece['kind'], upTo: number): void => {
      if (upTo > done) pieces.push({ kind, text: text.slice(done, upTo) });
      done = Math.max(done, upTo);
    };
    const addUnmarked = (upTo: number): void => {
      add('context', Math.min(start, upTo));
      add('same', Math.min(end, upTo));
      add('context', upTo);
    };

    if (first > 0) pieces.push({ kind: 'context', text: '…' });
    // A word that begins before the stretch, or ends after it, is marked whole.
    for (const [markStart, markEnd] of changes[index] ?? []) {
      if (markEnd <= first || markStart >= last) continue;
      addUnmarked(markStart);
      add('changed', Math.min(markEnd, last));
    }
    addUnmarked(last);
    if (last < text.length) pieces.push({ kind: 'context', text: '…' });
    return pieces.map(withVisibleLineEnds);
  });
}

/** A mark on nothing but line ends would not be seen. */
function withVisibleLineEnds(piece: DiffPiece): DiffPiece {
  const isBlank = piece.kind === 'changed' && piece.text.trim() === '';
  return isBlank ? { ...piece, text: piece.text.replace(/\r?\n/g, '↵$&') } : piece;
}
