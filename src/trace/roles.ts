// What part a token plays in its text: the chat template's, the context's or the reply's.
import type { Token } from '../formats/trace';

type Labelled = Pick<Token, 'origin' | 'role'>;

/** Whether a strategy or the user put the token there, as opposed to its being given text. */
export function isChosen({ origin }: Pick<Token, 'origin'>): boolean {
  return origin === 'generated' || origin === 'forced';
}

/** Whether the chat template wrote the token. What was re-decoded in the template's place is not the template's. */
export function isTemplate(token: Labelled): boolean {
  return token.role === 'template' && !isChosen(token);
}

export function isReply(token: Labelled): boolean {
  return token.role === 'assistant' || isChosen(token);
}
