// A text as it is read: whole if it is plain, and turn by turn without the template if it is a chat.
import type { Token } from '../formats/trace';
import { isTemplate } from '../trace/roles';

/** Plain text is one of these, without a role. */
export interface TurnText extends Pick<Token, 'role' | 'turn'> {
  text: string;
  /** The position of each of its tokens. */
  positions: number[];
  /** Where each of those tokens begins in `text`. */
  offsets: number[];
}

export function turnTextsOf(tokens: readonly Token[]): TurnText[] {
  const turns: TurnText[] = [];
  tokens.forEach((token, position) => {
    if (isTemplate(token)) return;
    const { role, turn, text } = token;
    let turnText = turns.at(-1);
    if (!turnText || turnText.role !== role || turnText.turn !== turn) {
      turnText = { role, turn, text: '', positions: [], offsets: [] };
      turns.push(turnText);
    } else if (turnText.positions.at(-1) !== position - 1) {
      // The template stood between two parts of one turn, such as its thinking and its answer.
      turnText.text += '\n';
    }
    turnText.positions.push(position);
    turnText.offsets.push(turnText.text.length);
    turnText.text += text;
  });
  return turns;
}

/** A template may trim a message, so white space at the ends does not count. */
export function isSameTurn(a: TurnText | undefined, b: TurnText | undefined): boolean {
  return !!a && !!b && a.role === b.role && a.text.trim() === b.text.trim();
}

/** Where the first token at or after this position begins in the turn's text. */
export function offsetIn({ text, positions, offsets }: TurnText, position: number): number {
  return offsets[positions.findIndex((own) => own >= position)] ?? text.length;
}
