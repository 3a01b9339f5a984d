// Breaks a text into lines itself, so that the view need only draw the lines in sight.
import type { Span } from '../formats/trace';

/** A token, or the part of one that lies on one line. */
export interface LinePiece {
  position: number;
  text: string;
  /** Its left edge and width, in the unit of `measure`. */
  x: number;
  width: number;
}

export interface Line extends Span {
  pieces: LinePiece[];
  thinking: boolean;
}

export interface Wrappable {
  /** As shown: one entry for each line that the token reaches. */
  parts: readonly string[];
  endsLine: boolean;
  thinking: boolean;
}

/**
 * Lines no wider than `width`, broken before a space where there is one. The thinking part has lines of its
 * own, under an empty one for its heading.
 */
export function wrap(tokens: readonly Wrappable[], width: number, measure: (text: string) => number): Line[] {
  const lines: Line[] = [];
  let pieces: LinePiece[] = [];
  let thinking = false;
  const edge = (): number => (pieces.length > 0 ? pieces.at(-1)!.x + pieces.at(-1)!.width : 0);
  const breakBefore = (index: number): void => {
    if (index === 0) return;
    const carried = pieces.splice(index);
    lines.push({ start: pieces[0].position, end: pieces[index - 1].position + 1, pieces, thinking });
    pieces = carried.map((piece) => ({ ...piece, x: piece.x - carried[0].x }));
  };
  tokens.forEach((token, position) => {
    if (token.thinking !== thinking) {
      breakBefore(pieces.length);
      thinking = token.thinking;
      if (thinking) lines.push({ start: position, end: position, pieces: [], thinking });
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
  });
  breakBefore(pieces.length);
  return lines;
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
  return steps > 0 ? lines.at(-1)!.end - 1 : 0;
}
