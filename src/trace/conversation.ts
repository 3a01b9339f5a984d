// A run's conversation: the messages that it was given, with what has been generated since.
import { InputError } from '../common/errors';
import { GEMMA_CHANNEL, readChannels, withoutChannels } from '../formats/channels';
import type { Message } from '../formats/messages';
import type { Run, Token, Trace } from '../formats/trace';
import { contentOf } from './messages';
import { isChosen } from './roles';
import { findRun, textOf, tokensOf } from './runs';

export type RunConversation = NonNullable<Run['conversation']>;

/**
 * Undefined if the run has no messages: it is raw text, its trace is older than turns, or it re-decodes the
 * chat template's own tokens.
 */
export function conversationOf(trace: Trace, run: Run): RunConversation | undefined {
  const parent = run.parent === null ? undefined : findRun(trace, run.parent);
  const given = run.conversation ?? (parent && conversationOf(trace, parent));
  if (!given || run.rereads) return given;

  const written = run.tokens.find(isChosen);
  if (run.conversation && !written) return given;
  // An end token can leave a re-decoded span empty, and a run can be stopped before its first token.
  const turn = written ? written.turn : turnWrittenAt(tokensOf(trace, parent!), run).turn;
  if (turn === undefined) return undefined;
  const tokens = tokensOf(trace, run).filter((token) => token.turn === turn);
  const later = run.mode === 'replace' ? given.messages.slice(turn + 1) : [];
  return {
    ...given,
    messages: [...given.messages.slice(0, turn), messageOfTokens(given.messages[turn], tokens), ...later],
  };
}

export function requireConversation(trace: Trace, run: Run): RunConversation {
  const conversation = conversationOf(trace, run);
  if (conversation) return conversation;
  throw new InputError(
    trace.runs.some((other) => other.conversation)
      ? `Run ${run.id} re-decodes the chat template's own tokens or was made by an earlier release, so it has no messages. Choose another run.`
      : 'This trace records no conversation. Generate it again as a chat, or from messages.',
  );
}

/**
 * The role and turn of what is written in place of a span of `tokens`. Text that is written where a message ends
 * is that message's. Text that takes the place of the template is no message's.
 */
export function turnWrittenAt(
  tokens: readonly Pick<Token, 'role' | 'turn'>[],
  { span, mode }: Pick<Run, 'span' | 'mode'>,
): Pick<Token, 'role' | 'turn'> {
  if (!span || tokens[0]?.role === undefined) return {};
  const [before, first] = [tokens[span.start - 1], tokens.at(span.start)];
  const { role, turn } = mode === 'replace' || first?.turn !== undefined ? first! : before;
  const isWithin =
    mode !== 'replace' || tokens.slice(span.start, span.end).every((token) => token.turn === turn);
  return turn !== undefined && isWithin ? { role, turn } : { role: 'template' };
}

/** A finished reply's channels go into the fields where its chat template wants them. <think> stays in the text. */
function messageOfTokens(before: Message | undefined, tokens: readonly Token[]): Message {
  const message = messageAsWritten(before, tokens);
  const reply = readChannels(contentOf(message));
  const isFinished =
    reply && (reply.answerStart !== undefined || (reply.calls.length > 0 && tokens.at(-1)!.text === ''));
  return isFinished ? withoutChannels(message, reply) : message;
}

/** The tokens hold the message's thinking and tool calls as the model writes them, so those fields go. */
export function messageAsWritten(before: Message | undefined, tokens: readonly Token[]): Message {
  const text = textOf(tokens);
  const opening = tokens[0]?.thinking ? missingOpening(text) : '';
  const message: Message = { role: 'assistant', ...before, content: opening + text };
  delete message.reasoning_content;
  delete message.tool_calls;
  return message;
}

/** Some templates write the tag that opens the thinking themselves. */
function missingOpening(text: string): string {
  const { open, name, close } = GEMMA_CHANNEL;
  if (text.startsWith('<think>') || text.startsWith(open)) return '';
  return text.includes(close) ? `${open}${name}\n` : '<think>\n';
}
