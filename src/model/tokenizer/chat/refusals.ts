// The conversations that a chat template cannot take, and why.
import { InputError } from '../../../common/errors';
import { listTurns } from '../../../decoding/chat-notes';
import type { ChatOptions } from '../../../decoding/tokenizer';
import type { Conversation } from '../../../formats/messages';
import type { Conventions } from './conventions';
import { QUESTION } from './probes';
import type { Renderer, Rendering, RenderOptions } from './rendering';

/** One of a model's chat templates, ready for use. */
export interface ChatTemplate {
  /** The model's, for messages. */
  id: string;
  render: Renderer;
  conventions: Conventions;
}

/** A template's own message may quote a whole turn. */
const LONGEST_CAUSE = 200;

export function templateRefusal({ id }: ChatTemplate, fault: string): InputError {
  return new InputError(`The chat template of ${id} ${fault}`);
}

export function renderOrRefuse(
  template: ChatTemplate,
  conversation: Conversation,
  { thinking, ending }: ChatOptions,
  suffix?: string,
): Rendering {
  const { forms, takesSystem, thinkingSwitch = 'enable_thinking' } = template.conventions;
  const { messages } = conversation;
  const variables = {
    add_generation_prompt: ending === 'reply',
    ...(thinking !== undefined && { [thinkingSwitch]: thinking }),
  };
  const rendering = template.render(conversation, { forms, variables, suffix });

  const [{ role, content }] = messages;
  const isSystem = role === 'system' || (role === 'developer' && !forms.knowsDeveloper);
  const losesFirst =
    rendering instanceof Error ||
    (Boolean(content?.length) && rendering.excerpts.every(({ origin }) => origin.turn !== 0));
  if (isSystem && !takesSystem && losesFirst) {
    const place = messages.length > 2 ? 'the first user message' : 'your text';
    throw templateRefusal(
      template,
      `takes no system prompt. Leave it out, or put it at the start of ${place}.`,
    );
  }
  if (rendering instanceof Error)
    throw templateRefusal(
      template,
      describeFailure(template.render, conversation, { forms, variables }, rendering),
    );

  const ownEnding = rendering.text.slice(rendering.excerpts.at(-1)?.end);
  if (thinking === false && ending === 'reply' && ownEnding.trimEnd().endsWith('<think>'))
    throw templateRefusal(template, 'always begins with <think>. Leave thinking at its default.');
  return rendering;
}

/** The turn at fault ends the shortest opening of the conversation that fails in the same way. */
function describeFailure(
  render: Renderer,
  { messages, tools }: Conversation,
  options: RenderOptions,
  { message }: Error,
): string {
  const fails = (some: Conversation): boolean => {
    const result = render(some, options);
    return result instanceof Error && result.message === message;
  };
  const cause = message.length > LONGEST_CAUSE ? `${message.slice(0, LONGEST_CAUSE)}…` : message;
  if (fails({ messages: [QUESTION], tools })) {
    return tools && !fails({ messages: [QUESTION] })
      ? `failed on the tools with "${cause}". Change them, or leave them out.`
      : `failed with "${cause}". Choose another model, or give plain text with chat off.`;
  }
  let [passing, failing] = [0, messages.length];
  while (failing - passing > 1) {
    const middle = (passing + failing) >> 1;
    if (fails({ messages: messages.slice(0, middle), tools })) failing = middle;
    else passing = middle;
  }
  const turn = listTurns(messages, [failing - 1]);
  return `failed at ${turn} with "${cause}". Change or remove that turn, or choose another model.`;
}
