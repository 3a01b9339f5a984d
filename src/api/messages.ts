import { parseFile } from '../files/text';
import { parseChatLog } from '../formats/chat-log/parse';
import type { Trace } from '../formats/trace';
import { requireConversation } from '../trace/conversation';
import { checkArgument, stringArgument } from './arguments';
import { readMessagesOptionsSchema } from './schemas';
import { checkedRun } from './trace-argument';
import type { ReadMessagesOptions, RecordedConversation } from './types';

/**
 * Reads one conversation of a chat log: JSON or JSON Lines, in OpenAI's shape or ShareGPT's.
 *
 * @param path The file's path.
 * @param options Which conversation to read, if the file holds several.
 * @returns The conversation, in OpenAI's shape. Rejects with an `InputError` that names the turn if it is malformed.
 * @example
 * ```js
 * import { writeFileSync } from 'node:fs';
 * import { readMessages } from 'decode-lens';
 *
 * const row = (value) => JSON.stringify({ conversations: [{ from: 'human', value }] });
 * writeFileSync('log.jsonl', `${row('1+2+3=')}\n${row('70+15+49=')}\n`);
 * console.log(JSON.stringify(await readMessages('log.jsonl', { row: 2 })));
 * // Prints: {"messages":[{"role":"user","content":"70+15+49="}]}
 * ```
 */
export async function readMessages(
  path: string,
  options: ReadMessagesOptions = {},
): Promise<RecordedConversation> {
  checkArgument('readMessages: path', stringArgument, path);
  const choice = checkArgument('readMessages: options', readMessagesOptionsSchema, options);
  const { conversation, thinking } = await parseFile(path, (text) => parseChatLog(text, choice));
  return { ...conversation, ...(thinking !== undefined && { thinking }) };
}

/**
 * The conversation of a run, with the reply that it generated. Add a message to it to ask a follow-up.
 *
 * @param trace The trace that holds the run.
 * @param run The run's id. Default: the first run.
 * @returns A copy of the conversation, which `generate` and `analyze` take. Throws an `InputError` for raw text.
 * @example
 * ```js
 * import { loadModel, runMessages } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums');
 * const trace = await model.generate([{ role: 'user', content: '70+15+49=' }]).finalTrace();
 * console.log(runMessages(trace).messages.map((message) => message.role).join(' '));
 * // Prints: user assistant
 * ```
 */
export function runMessages(trace: Trace, run?: string): RecordedConversation {
  return structuredClone(requireConversation(trace, checkedRun('runMessages', trace, run)));
}
