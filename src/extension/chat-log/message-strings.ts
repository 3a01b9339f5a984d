// A log's string literals, by the part of their message that they hold.
import type { ChatLog } from '../../formats/chat-log/parse';
import type { Conversation } from '../../formats/messages';
import { isInstruction } from '../../trace/messages';
import { readLiteral, type Literal } from './literal';

export interface MessageLiterals {
  reasoning: Literal[];
  /** One for each part. */
  content: Literal[];
  /** The names and string arguments of its tool calls. */
  calls: Literal[];
}

/** One entry for each message of the log that was read from `source`. */
export function literalsOf(source: string, { conversation, strings }: ChatLog): MessageLiterals[] {
  const byTurn = conversation.messages.map((): Literal[] => []);
  for (const { turn, start, end } of strings) byTurn[turn].push(readLiteral(source, start, end));
  return conversation.messages.map(({ content, reasoning_content: thought }, turn) => {
    const rest = byTurn[turn];
    const joined = (count: number): string =>
      rest
        .slice(0, count)
        .map(({ text }) => text)
        .join('\n');
    const reasoning = rest.splice(0, rest.findIndex((_, index) => joined(index + 1) === thought) + 1);
    const parts = typeof content === 'string' ? [content] : (content ?? []).map(({ text }) => text);
    const hasContent = parts.every((text, index) => rest[index]?.text === text);
    return { reasoning, content: rest.splice(0, hasContent ? parts.length : 0), calls: rest };
  });
}

/** What to add to a turn of the log to get the run's, which may have gained or lost a system prompt. */
export function turnShift(log: Conversation, run: Conversation): number {
  const opening = ({ messages: [first] }: Conversation): number => (first && isInstruction(first) ? 1 : 0);
  return opening(run) - opening(log);
}
