// What Apply Branch writes in place of the text that a trace was made from.
import { InputError } from '../../common/errors';
import type { Run } from '../../formats/trace';
import { conversationOf } from '../../trace/conversation';
import { contentOf, isInstruction } from '../../trace/messages';
import { promptLengthOf, textOf, tokensOf } from '../../trace/runs';
import { rewriteLog } from '../chat-log/rewrite';
import type { OpenTrace } from '../traces/open-trace';

const REWRITES_PROMPT =
  "Not applied: this branch rewrites the chat's prompt. Use Show Text, and copy from there.";

/** A chat's template stays out of the file. A log gets the messages, and other text each turn on a line of its own. */
export function textForFile(open: OpenTrace, run: Run): string {
  const trace = open.requireTrace();
  const { prompt, input } = open.profile;
  const text = textOf(tokensOf(trace, run));
  if (!prompt?.chat) return text;

  const { tokens, conversation: isRecorded } = trace.runs[0];
  if (!isRecorded) {
    const templated = textOf(tokens.slice(0, promptLengthOf(tokens)));
    if (!text.startsWith(templated)) throw new InputError(REWRITES_PROMPT);
    return onLines([prompt.text, text.slice(templated.length)]);
  }
  const conversation = conversationOf(trace, run);
  if (!conversation) {
    throw new InputError(
      "Not applied: this branch re-decodes the chat template's own tokens. Re-decode within one message, or use Show Text.",
    );
  }
  if (open.log) return rewriteLog(open.log.text, conversation, input?.markers ?? []);
  const turns = conversation.messages.filter((message) => !isInstruction(message));
  if (turns.length === 0) throw new InputError(REWRITES_PROMPT);
  return onLines(turns.map(contentOf));
}

function onLines(texts: readonly string[]): string {
  return texts.reduce((before, text) => before + (before.endsWith('\n') ? '' : '\n') + text);
}
