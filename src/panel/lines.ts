// Breaks a text into lines itself, so that the view need only draw the lines in sight.
import type { Message } from '../formats/messages';
import type { Span, Token } from '../formats/trace';

/** A token, or the part of one that lies on one line. */
export interface LinePiece {
  position: number;
  text: string;
  /** Its left edge and width, in the unit of `measure`. */
  x: number;
  width: number;
}

/** A line holds tokens that agree in these. */
interface LineKind extends Pick<Token, 'role' | 'turn'> {
  thinking: boolean;
}

export interface Line extends Span, LineKind {
  pieces: LinePiece[];
}

export interface Wrappable extends LineKind {
  /** As shown: one entry for each line that the token reaches. */
  parts: readonly string[];
  endsLine: boolean;
}

export interface LineWrapper {
  /** Positions must rise. A token that is not added is left out. */
  add(token: Wrappable, position: number): void;
  /**
   * The lines so far. A message that is empty, or that the template left out, has no tokens. It gets an empty line,
   * for its role and buttons.
   */
  lines(messages?: readonly Pick<Message, 'role'>[]): Line[];
}

/**
 * Makes lines no wider than `width`, broken before a space where there is one. Each turn has lines of its own, and its
 * last leaves the `room` that it asks for. The thinking part has its own too, under an empty one for its heading.
 */
export function lineWrapper(
  width: number,
  measure: (text: string) => number,
  room: (turn: Pick<Token, 'role' | 'turn'>) => number = () => 0,
): LineWrapper {
  const turns = new Set<number | undefined>();
  const lines: Line[] = [];
  let pieces: LinePiece[] = [];
  let kind: LineKind = { thinking: false };
  const edge = (of = pieces): number => (of.length > 0 ? of.at(-1)!.x + of.at(-1)!.width : 0);
  const breakBefore = (index: number): void => {
    if (index === 0) return;
    const carried = pieces.splice(index);
    lines.push({ start: pieces[0].position, end: pieces[index - 1].position + 1, pieces, ...kind });
    pieces = carried.map((piece) => ({ ...piece, x: piece.x - carried[0].x }));
  };
  const endTurn = (): void => {
    breakBefore(pieces.length);
    const last = lines.at(-1);
    if (last && room(kind) > 0 && edge(last.pieces) + room(kind) > width)
      lines.push({ ...kind, start: last.end, end: last.end, pieces: [], thinking: false });
  };
  const add: LineWrapper['add'] = (token, position) => {
    const { role, turn, thinking } = token;
    turns.add(turn);
    const isNewTurn = role !== kind.role || turn !== kind.turn;
    if (isNewTurn) endTurn();
    if (isNewTurn || thinking !== kind.thinking) {
      breakBefore(pieces.length);
      kind = { role, turn, thinking };
      if (thinking && role !== 'template')
        lines.push({ start: position, end: position, pieces: [], ...kind });
    }
    token.parts.forEach((text, part) => {
      const own = measure(text);
      if (edge() + own > width && !text.startsWith(' ')) {
        breakBefore(
          Math.max(
            0,
            pieces.findLastIndex((piece) => piece.text.startsWith(' ')),
          ),
        );
      }
      if (edge() + own > width) breakBefore(pieces.length);
      pieces.push({ position, text, x: edge(), width: own });
      if (token.endsLine || part < token.parts.length - 1) breakBefore(pieces.length);
    });
  };
  const linesSoFar: LineWrapper['lines'] = (messages = []) => {
    // The last line is ended only for this answer: later tokens may still join it.
    const [closed, open] = [lines.length, [...pieces]];
    endTurn();
    const all = lines.slice();
    lines.length = closed;
    pieces = open;
    messages.forEach(({ role }, turn) => turns.has(turn) || insertEmptyTurn(all, { role, turn }));
    return all;
  };
  return { add, lines: linesSoFar };
}

function insertEmptyTurn(lines: Line[], { role, turn }: Pick<Message, 'role'> & { turn: number }): void {
  const later = lines.findIndex((line) => line.turn !== undefined && line.turn > turn);
  const index = later < 0 ? lines.length : later;
  const start = lines[index - 1]?.end ?? 0;
  lines.splice(index, 0, { start, end: start, pieces: [], role, turn, thinking: false });
}

/** The index of the first line that holds the position. */
export function lineOf(lines: readonly Line[], position: number): number {
  return lines.findIndex(({ start, end }) => start <= position && position < end);
}

/** The token that lies `steps` lines below this one, or above if negative, or else the text's end. */
export function positionBelow(lines: readonly Line[], position: number, steps: number): number {
  const from = lineOf(lines, position);
  const { x, width } = lines[from].pieces.find((piece) => piece.position === position)!;
  for (let index = from + steps; index >= 0 && index < lines.length; index += Math.sign(steps)) {
    const piece = lines[index].pieces.findLast((other) => other.x <= x + width / 2);
    if (piece && piece.position !== position) return piece.position;
  }
  return steps > 0 ? lines.at(-1)!.end - 1 : lines[0].start;
}
