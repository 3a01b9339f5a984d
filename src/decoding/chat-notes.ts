// What the user is told about a conversation that its chat template did not write as it was given.
import { CHANNEL_MARK, readChannels } from '../formats/channels';
import type { Conversation, Message } from '../formats/messages';
import { contentOf, turnName } from '../trace/messages';

/** What a chat template wrote of one message. */
export interface WrittenMessage {
  content: string;
  hasReasoning: boolean;
  /** How many of its tool calls. */
  calls: number;
}

const MOST_NAMED = 3;
const THINK_TAGS = /<\/?think>/g;

/** Such as "turn 2 (assistant) and turn 4 (assistant)". */
export function listTurns(messages: readonly Message[], turns: readonly number[]): string {
  return listSome(turns.map((turn) => turnName(turn, messages[turn].role)));
}

function listSome(names: readonly string[]): string {
  const rest = names.length - MOST_NAMED;
  const shown = rest > 1 ? [...names.slice(0, MOST_NAMED), `${rest} more`] : names;
  return shown.length === 1 ? shown[0] : `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

/** Under any of the names that Transformers knows. */
export function reasoningOf(message: Message): string | undefined {
  const { reasoning_content, thinking, reasoning } = message as Message & Record<string, unknown>;
  return [reasoning_content, thinking, reasoning].find((text) => typeof text === 'string');
}

/** One note for each kind of loss. `keepsReasoning` says whether the template writes the latest turn's reasoning. */
export function omissionNotes(
  { messages, tools }: Conversation,
  written: { messages: readonly WrittenMessage[]; hasTools: boolean },
  keepsReasoning: boolean,
): string[] {
  const turnsByLoss = new Map<string, number[]>();
  messages.forEach((message, turn) => {
    for (const loss of lossesOf(message, written.messages[turn], keepsReasoning))
      turnsByLoss.set(loss, [...(turnsByLoss.get(loss) ?? []), turn]);
  });
  const losses = [...turnsByLoss].map(([loss, turns]) => `${loss} ${listTurns(messages, turns)}`);
  if (tools?.length && !written.hasTools) losses.unshift('leaves out the tools');
  return losses.map((loss) => `The chat template ${loss}.`);
}

function lossesOf(message: Message, written: WrittenMessage, keepsReasoning: boolean): Set<string> {
  // Templates trim a message, and write the tags around thinking themselves.
  const size = (text: string): number => text.replace(THINK_TAGS, '').replace(/[\s\x85]+/g, '').length;
  const [content, calls] = [contentOf(message), message.tool_calls?.length ?? 0];
  const answer = message.role === 'assistant' ? content.split('</think>').at(-1)! : content;
  const kept = size(written.content);
  const losses = new Set<string>();
  if (kept < size(answer)) {
    if (kept === 0 && !written.hasReasoning && written.calls === 0) return losses.add('leaves out');
    losses.add(kept === 0 ? 'leaves out the text of' : 'leaves out a part of');
  } else if (kept < size(content)) {
    losses.add('drops the thinking of');
  }
  if (reasoningOf(message)?.trim() && !written.hasReasoning)
    losses.add(keepsReasoning ? 'drops the thinking of' : 'has no place for the reasoning of');
  if (written.calls < calls)
    losses.add(written.calls === 0 ? 'leaves out the tool calls of' : 'leaves out some tool calls of');
  return losses;
}

/** A special token in what the user gave. Without a turn, it is in the tools. */
export interface TypedToken {
  label: string;
  turn?: number;
}

export function typedTokenNotes(messages: readonly Message[], typed: readonly TypedToken[]): string[] {
  const isThinking = ({ label, turn }: TypedToken): boolean =>
    turn !== undefined &&
    messages[turn].role === 'assistant' &&
    (label.replace(THINK_TAGS, '') === '' ||
      (CHANNEL_MARK.test(label) && readChannels(contentOf(messages[turn])) !== undefined));
  const inTurns = typed.filter((token) => token.turn !== undefined && !isThinking(token));
  const inTools = typed.filter(({ turn }) => turn === undefined);
  return [inTurns, inTools].flatMap((tokens) => {
    if (tokens.length === 0) return [];
    const labels = [...new Set(tokens.map(({ label }) => label))];
    const place =
      tokens === inTools ? 'the tools' : listTurns(messages, [...new Set(tokens.map(({ turn }) => turn!))]);
    const reading = labels.length === 1 ? 'that special token' : 'those special tokens';
    return `The model reads ${listSome(labels)} in ${place} as ${reading}, not as text.`;
  });
}
