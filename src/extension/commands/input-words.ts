// Says how a trace's text was given to the model, and why.
import { SMALL_CHAT_MODEL } from '../../common/settings';
import type { Run } from '../../formats/trace';
import type { InputChoice } from '../../panel/protocol';
import { shortName } from '../../trace/runs';
import type { Input, LogRow } from '../traces/input';

export const USE_CHAT_MODEL = `Use ${shortName(SMALL_CHAT_MODEL.id)}`;
export const READ_RAW = 'Read as raw text';

/** `first` is the trace's first run. */
export function inputChoiceOf(
  input: Input,
  log: LogRow | undefined,
  first: Pick<Run, 'strategy' | 'conversation'>,
): InputChoice {
  const isGenerated = first.strategy !== null;
  const continuesReply = isGenerated && first.conversation?.messages.at(-1)?.role === 'assistant';
  const other = otherOf(input, isGenerated);
  const label = labelOf(input, log, isGenerated);
  const reason = reasonOf(input, isGenerated);
  return {
    label: continuesReply ? `${label}, reply continued` : label,
    reason: continuesReply
      ? `${reason} The last message is the assistant's, so the model goes on from its end, and adds nothing if it finds it complete.`
      : reason,
    ...(other && { other }),
  };
}

function labelOf({ kind, chat, family }: Input, log: LogRow | undefined, isGenerated: boolean): string {
  if (kind === 'log' && !chat) return 'Chat log, read as raw text';
  if (log) return log.rows > 1 ? `Chat log, row ${log.row} of ${log.rows}` : 'Chat log';
  if (chat) return kind === 'messages' ? 'Conversation' : 'Chat message';
  if (kind === 'templated') return family ? `Already templated, for ${family}` : 'Already templated';
  const name = kind === 'code' ? 'Source code' : 'Raw text';
  return isGenerated ? `${name}, continued` : name;
}

function reasonOf(
  { kind, chat, decidedBy, hasTemplate, language, family }: Input,
  isGenerated: boolean,
): string {
  if (decidedBy === 'user') return `You asked for ${chat ? 'the' : 'no'} chat template.`;
  if (decidedBy === 'setting') return `The setting decodeLens.chat.template is ${chat ? 'on' : 'off'}.`;
  if (family) {
    return `The text begins as the chat template of ${family} does, so it is not templated again. That opening is not one of this model's special tokens, so the model may not know it.`;
  }
  if (kind === 'templated')
    return "The text begins with a special token of the model's chat template, so it is not templated again.";
  if (kind === 'log' && !hasTemplate)
    return "The model has no chat template, so it reads the log's JSON, and not its messages.";
  if (!hasTemplate) return 'The model has no chat template.';
  if (kind === 'log' || kind === 'messages') return "The messages are put in the model's chat template.";
  if (!isGenerated) return 'The text is not a chat log, so it is read as it stands.';
  return kind === 'code'
    ? `The document's language is ${language}, so the model continues the text, and is not asked about it.`
    : "The model has a chat template, so the text is sent as a user's message.";
}

function otherOf({ kind, chat, hasTemplate }: Input, isGenerated: boolean): string | undefined {
  if (kind === 'messages') return undefined;
  if (chat) return isGenerated && kind !== 'log' ? 'Send as raw text' : READ_RAW;
  if (kind === 'log') return hasTemplate ? 'Read as a chat log' : USE_CHAT_MODEL;
  if (!hasTemplate) return undefined;
  return isGenerated ? 'Send as a chat message' : 'Read as a chat message';
}
