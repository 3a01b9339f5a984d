import { Template } from '@huggingface/jinja';
import type { Chat } from '../../decoding/tokenizer';
import { InputError, messageOf } from '../../trace/errors';
import type { TokenizerSettings } from './settings';
import { strftime } from './strftime';

/** The library's own knows few directives and follows the machine's locale. Only a template can replace it. */
const OWN_STRFTIME = '{% set strftime_now = own_strftime_now %}\n';

/** Writes one user turn, up to where the answer begins. */
export type ChatWriter = (text: string, chat: Chat) => string;

export function chatWriter(id: string, { chatTemplate, specialTokens }: TokenizerSettings): ChatWriter {
  if (chatTemplate === undefined) {
    return () => {
      throw new InputError(
        `${id} has no chat template. Turn chat off, or choose an instruction-tuned model.`,
      );
    };
  }
  let template: Template | undefined;

  const render = (text: string, { system, thinking }: Chat): string | Error => {
    const user = { role: 'user', content: text };
    try {
      // Jinja reads every line end of a template as \n, which matters for a file that Git checked out with CRLF.
      template ??= new Template(OWN_STRFTIME + chatTemplate.replace(/\r\n?/g, '\n'));
      return template.render({
        ...specialTokens,
        messages: system ? [{ role: 'system', content: system }, user] : [user],
        own_strftime_now: (format: string) => strftime(new Date(), format),
        tools: null,
        documents: null,
        add_generation_prompt: true,
        ...(thinking !== undefined && { enable_thinking: thinking }),
      });
    } catch (error) {
      return new Error(messageOf(error).replace(/\s+/g, ' '));
    }
  };

  return (text, chat) => {
    const prompt = render(text, chat);
    const refusal = (fault: string): InputError => new InputError(`The chat template of ${id} ${fault}`);
    if (chat.system) {
      const without = render(text, { thinking: chat.thinking });
      const dropsIt = prompt === without && !prompt.toString().includes(chat.system.trim());
      if (typeof without === 'string' && (prompt instanceof Error || dropsIt)) {
        throw refusal('takes no system prompt. Leave it out, or put it at the start of your text.');
      }
    }
    if (prompt instanceof Error) throw refusal(`failed (${prompt.message}). Turn chat off.`);
    if (chat.thinking === false && prompt.trimEnd().endsWith('<think>')) {
      throw refusal('always begins with <think>. Leave thinking at its default.');
    }
    return prompt;
  };
}
