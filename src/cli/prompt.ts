// The flags with which generate and analyze take a conversation, or put a text in the chat template.
import { Option, type Command } from 'commander';
import type { ChatTemplateOptions } from '../api/options';
import type { RecordedConversation } from '../api/types';
import { InputError } from '../common/errors';
import { parseChatLog } from '../formats/chat-log/parse';
import { readParsed } from './input';
import { wholeNumber } from './options';

export interface PromptFlags extends ChatTemplateOptions {
  messages?: string;
  row?: number;
}

/** `noun` is what the command calls its text. */
export function addPromptFlags(command: Command, noun: string, messagesHelp: string): Command {
  command
    .option('--messages <file>', `a chat log, in place of the ${noun}; - is standard input; ${messagesHelp}`)
    .option('--row <n>', "which of the log's conversations, from 1; the first if left out", wholeNumber(1));
  return addChatFlags(command, noun);
}

export function addChatFlags(command: Command, noun: string): Command {
  const chatOption = (flags: string, help: string): Option => new Option(flags, help).implies({ chat: true });
  return command
    .option('--chat', `put the ${noun} in the model's chat template`)
    .addOption(chatOption('--system <text>', "a system prompt, in place of a log's own; implies --chat"))
    .addOption(chatOption('--thinking', 'ask the template for thinking; implies --chat'))
    .addOption(chatOption('--no-thinking', 'ask it for none; implies --chat'));
}

/** Undefined without --messages. `hasText` is whether the command was given a text too. */
export async function readMessagesFlag(
  { messages, row }: PromptFlags,
  hasText: boolean,
): Promise<RecordedConversation | undefined> {
  if (messages === undefined) {
    if (row === undefined) return undefined;
    throw new InputError('--row chooses a conversation of a chat log. Give the log with --messages.');
  }
  if (hasText)
    throw new InputError(
      '--messages takes the place of a text. Leave one out, or add the text to the log as a message.',
    );
  const { conversation, thinking, rows } = await readParsed(messages, (text) => parseChatLog(text, { row }));
  if (row === undefined && rows > 1)
    process.stderr.write(
      `The log holds ${rows} conversations, and this is the first. Choose another with --row.\n`,
    );
  return { ...conversation, thinking };
}
