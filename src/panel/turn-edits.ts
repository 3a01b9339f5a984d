// The conversations that the prompt box and the turn editor make from the one in view.
import type { Message } from '../formats/messages';
import type { Mode, Token } from '../formats/trace';
import { messageAsWritten, type RunConversation } from '../trace/conversation';
import { contentOf, isInstruction } from '../trace/messages';

/** With `reply`, the assistant's answer is begun too. */
export function withFollowUp(conversation: RunConversation, content: string, reply = ''): RunConversation {
  return withReplyText(
    withMessages(conversation, [...conversation.messages, { role: 'user', content }]),
    reply,
  );
}

/** The text lengthens the last reply, or begins one if a question is last. */
export function withReplyText(conversation: RunConversation, text: string): RunConversation {
  const { messages } = conversation;
  const last = messages.at(-1);
  if (text === '') return conversation;
  return withMessages(
    conversation,
    last?.role === 'assistant'
      ? messages.with(-1, { ...last, content: contentOf(last) + text })
      : [...messages, { role: 'assistant', content: text }],
  );
}

/** The turns before this one. */
export function before(conversation: RunConversation, turn: number): RunConversation {
  return withMessages(conversation, conversation.messages.slice(0, turn));
}

/**
 * A turn as the user edits it. Tool calls and reasoning have fields of their own, which a text box cannot hold,
 * so such a turn is taken as the model writes it. `tokens` are the whole run's.
 */
export function editableTurn(conversation: RunConversation, turn: number, tokens: readonly Token[]): Message {
  const message = conversation.messages[turn];
  const own = tokens.filter((token) => token.turn === turn);
  const isPlain =
    !message.tool_calls?.length && !(message.reasoning_content && own.some(({ thinking }) => thinking));
  return isPlain ? { ...message, content: contentOf(message) } : messageAsWritten(message, own);
}

/**
 * `replace` keeps the later turns. `continue` leaves the conversation where the model should write next: in an
 * edited reply, after an edited question, and for an edited system prompt after the last question.
 */
export function withTurn(
  conversation: RunConversation,
  turn: number,
  edited: Message,
  mode: Mode,
): RunConversation {
  const isEmpty = contentOf(edited) === '';
  const messages = conversation.messages.with(turn, edited);
  const asked = messages.findLastIndex(({ role }) => role !== 'assistant');
  const kept = mode === 'replace' ? messages : messages.slice(0, (isInstruction(edited) ? asked : turn) + 1);
  const isDropped =
    isEmpty && (isInstruction(edited) || (edited.role === 'assistant' && mode === 'continue'));
  return withMessages(conversation, isDropped ? kept.toSpliced(turn, 1) : kept);
}

function withMessages(conversation: RunConversation, messages: Message[]): RunConversation {
  return { ...conversation, messages };
}
