// One run of a chat template, and where each message's text ended up.
import { messageOf } from '../../../common/errors';
import type { WrittenMessage } from '../../../decoding/chat-notes';
import type { Conversation } from '../../../formats/messages';
import { renderTemplate } from '../jinja/render';
import { parseJinja, type Statement } from '../jinja/syntax';
import { copiedIn, plainText } from '../jinja/traced-text';
import { expectStr, type Callable, type PyValue } from '../jinja/values';
import { templateInput, type InputForms, type InputOptions, type Origin } from './input';
import { strftime } from './strftime';

/** A stretch of the rendered text, half-open, that was copied from the conversation. */
export interface Excerpt {
  origin: Origin;
  start: number;
  end: number;
}

export interface Rendering {
  text: string;
  /** In order. The text between them is the template's own. */
  excerpts: Excerpt[];
}

export interface RenderOptions extends Pick<InputOptions, 'suffix'> {
  forms: InputForms;
  /** Such as `add_generation_prompt`. */
  variables?: Record<string, boolean>;
}

/** A template that is broken or raises gives an Error, whose message is one line. */
export type Renderer = (conversation: Conversation, options: RenderOptions) => Rendering | Error;

const strftimeNow: Callable = ([format]) => strftime(new Date(), plainText(expectStr(format)));

export function createRenderer(source: string, specialTokens: Record<string, PyValue>): Renderer {
  let body: Statement[] | undefined;

  const attempt = (
    conversation: Conversation,
    { forms, variables, suffix }: RenderOptions,
    noContent?: InputOptions['noContent'],
  ): Rendering | Error => {
    try {
      const { messages, tools, origins } = templateInput(conversation, forms, { suffix, noContent });
      const text = renderTemplate((body ??= parseJinja(source)), {
        ...specialTokens,
        messages,
        tools,
        documents: null,
        strftime_now: strftimeNow,
        add_generation_prompt: false,
        ...variables,
      });
      const excerpts = copiedIn(text).map((copied) => ({ ...copied, origin: origins[copied.origin] }));
      return { text: plainText(text), excerpts };
    } catch (error) {
      return new Error(messageOf(error).replace(/\s+/g, ' ').trim());
    }
  };

  return (conversation, options) => {
    const first = attempt(conversation, options);
    if (!(first instanceof Error) || conversation.messages.every(({ content }) => (content ?? null) !== null))
      return first;
    // Some templates fail on a message without content, and DeepSeek's write tool calls only where it is None.
    const [empty, none] = [attempt(conversation, options, ''), attempt(conversation, options, null)];
    if (none instanceof Error) return empty;
    return empty instanceof Error || none.excerpts.length > empty.excerpts.length ? none : empty;
  };
}

/** Without the text from `start` to `end`. No excerpt may cross `end`. */
export function withoutRange({ text, excerpts }: Rendering, start: number, end = text.length): Rendering {
  const shift = end - start;
  return {
    text: text.slice(0, start) + text.slice(end),
    excerpts: excerpts.flatMap((excerpt) => {
      if (excerpt.start >= end) return { ...excerpt, start: excerpt.start - shift, end: excerpt.end - shift };
      return excerpt.start < start ? { ...excerpt, end: Math.min(excerpt.end, start) } : [];
    }),
  };
}

export function writtenMessages({ text, excerpts }: Rendering, count: number): WrittenMessage[] {
  const written = Array.from({ length: count }, () => ({
    content: '',
    hasReasoning: false,
    calls: new Set<number>(),
  }));
  for (const { origin, start, end } of excerpts) {
    if (origin.turn === undefined) continue;
    const message = written[origin.turn];
    if (origin.call !== undefined) message.calls.add(origin.call);
    else if (origin.field === 'reasoning') message.hasReasoning = true;
    else message.content += text.slice(start, end);
  }
  return written.map((message) => ({ ...message, calls: message.calls.size }));
}
