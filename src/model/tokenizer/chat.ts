import { Template } from '@huggingface/jinja';
import { InputError, messageOf } from '../../common/errors';
import type { ChatOptions } from '../../decoding/tokenizer';
import type { Conversation, Message } from '../../formats/messages';
import { changedRange, STAND_IN, type MessageSpan } from './segments';
import type { TokenizerSettings } from './settings';
import { strftime } from './strftime';

/** The library's own knows few directives and follows the machine's locale. Only a template can replace it. */
const OWN_STRFTIME = '{% set strftime_now = own_strftime_now %}\n';

/** Renders the messages, up to where the reply begins. */
export type ChatWriter = (
  conversation: Conversation,
  options: ChatOptions,
) => { text: string; spans: MessageSpan[] };

export function chatWriter(id: string, { chatTemplate, specialTokens }: TokenizerSettings): ChatWriter {
  if (chatTemplate === undefined) {
    return () => {
      throw new InputError(
        `${id} has no chat template. Turn chat off, or choose an instruction-tuned model.`,
      );
    };
  }
  let template: Template | undefined;

  const renderAt = (
    now: Date,
    messages: readonly Message[],
    { thinking, ending }: ChatOptions,
  ): string | Error => {
    try {
      // Jinja reads every line end of a template as \n, which matters for a file that Git checked out with CRLF.
      template ??= new Template(OWN_STRFTIME + chatTemplate.replace(/\r\n?/g, '\n'));
      return template.render({
        ...specialTokens,
        messages,
        own_strftime_now: (format: string) => strftime(now, format),
        tools: null,
        documents: null,
        add_generation_prompt: ending === 'reply',
        ...(thinking !== undefined && { enable_thinking: thinking }),
      });
    } catch (error) {
      return new Error(messageOf(error).replace(/\s+/g, ' '));
    }
  };

  return ({ messages }, options) => {
    const { thinking, ending } = options;
    const now = new Date();
    const render = (some: readonly Message[]): string | Error => renderAt(now, some, options);
    const text = render(messages);
    const refusal = (fault: string): InputError => new InputError(`The chat template of ${id} ${fault}`);
    const [first, ...rest] = messages;
    if (first.role === 'system') {
      const without = render(rest);
      const dropsIt = text === without && !text.toString().includes((first.content as string).trim());
      if (typeof without === 'string' && (text instanceof Error || dropsIt)) {
        throw refusal('takes no system prompt. Leave it out, or put it at the start of your text.');
      }
    }
    if (text instanceof Error) throw refusal(`failed (${text.message}). Turn chat off.`);
    if (thinking === false && text.trimEnd().endsWith('<think>')) {
      throw refusal('always begins with <think>. Leave thinking at its default.');
    }
    const spans = messages.flatMap(({ role }, index) => {
      const other = render(messages.with(index, { role, content: STAND_IN }));
      return other instanceof Error ? [] : [{ role, turn: index, ...changedRange(text, other) }];
    });
    return { text: ending === 'continue' ? text.slice(0, spans.at(-1)!.end) : text, spans };
  };
}
