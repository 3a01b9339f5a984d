// What a follow-up or an edit did to its parent's conversation.
import { shortened } from '../common/shorten';
import type { Run, Trace } from '../formats/trace';
import { conversationOf } from '../trace/conversation';
import { contentOf, turnName } from '../trace/messages';
import { findRun } from '../trace/runs';

const QUOTED_CHARACTERS = 60;

/** Such as `follow-up "And then?"`. Undefined for a run that is no branch with messages of its own. */
export function turnChangeOf(trace: Trace, run: Run): string | undefined {
  if (!run.conversation || run.parent === null || run.rereads) return undefined;
  const { messages } = run.conversation;
  const before = conversationOf(trace, findRun(trace, run.parent))?.messages;
  if (!before) return 'new messages';
  const turn = messages.findIndex(
    (message, at) => message.role !== before[at]?.role || contentOf(message) !== contentOf(before[at]),
  );
  if (turn < 0) return messages.at(-1)?.role === 'assistant' ? 'reply continued' : 'new reply';
  const quoted = shortened(contentOf(messages[turn]), QUOTED_CHARACTERS);
  const kind = turn < before.length ? `edit of ${turnName(turn, messages[turn].role)}` : 'follow-up';
  return `${kind} “${quoted}”`;
}
