// Replies that keep their thinking in a channel of its own, where other models write <think> and </think>.
import type { Message, ToolCall } from './messages';

export const GEMMA_CHANNEL = { open: '<|channel>', name: 'thought', close: '<channel|>' };

/** gpt-oss's format. A reply is several messages, each a header that names its channel and then a body. */
export const HARMONY = { start: '<|start|>', channel: '<|channel|>', body: '<|message|>', end: '<|end|>' };

/** A special token of either format, with any name that follows it. */
export const CHANNEL_MARK =
  /<\|channel>(?:thought)?|<channel\|>|<\|channel\|>\w*|<\|start\|>(?:assistant)?|<\|(?:message|end|constrain)\|>/;

export interface ChannelReply {
  thought: string;
  content: string;
  calls: ToolCall[];
  /** Where the answer begins in the text. A reply that is still thinking, or only calls a tool, has none. */
  answerStart?: number;
}

/** Undefined for a text that does not begin with a channel. */
export function readChannels(text: string): ChannelReply | undefined {
  if (text.trimStart().startsWith(GEMMA_CHANNEL.open)) return readGemma(text);
  return /^( to=\S+?)?<\|channel\|>/.test(text) ? readHarmony(text) : undefined;
}

function readGemma(text: string): ChannelReply {
  const { open, name, close } = GEMMA_CHANNEL;
  const end = text.indexOf(close);
  const inside = text.slice(text.indexOf(open) + open.length, end < 0 ? undefined : end);
  const thought = inside.slice(inside.startsWith(name) ? name.length : 0).replace(/^\n|\n$/g, '');
  if (end < 0) return { thought, content: '', calls: [] };
  return { thought, content: text.slice(end + close.length), calls: [], answerStart: end + close.length };
}

function readHarmony(text: string): ChannelReply {
  const [thoughts, contents, calls]: [string[], string[], ToolCall[]] = [[], [], []];
  let answerStart: number | undefined;
  let start = 0;
  for (const message of text.split(HARMONY.end)) {
    const headerEnd = message.indexOf(HARMONY.body);
    if (headerEnd >= 0) {
      const [header, body] = [message.slice(0, headerEnd), message.slice(headerEnd + HARMONY.body.length)];
      const name = / to=(?:functions\.)?([^\s<]+)/.exec(header)?.[1];
      if (name) calls.push({ type: 'function', function: { name, arguments: body } });
      else if (header.includes(`${HARMONY.channel}analysis`)) thoughts.push(body);
      else {
        contents.push(body);
        answerStart = start + headerEnd + HARMONY.body.length;
      }
    }
    start += message.length + HARMONY.end.length;
  }
  // The template takes what comes before a call as thinking, and refuses a call with both thinking and content.
  if (calls.length > 0) return { thought: [...thoughts, ...contents].join('\n\n'), content: '', calls };
  return { thought: thoughts.join('\n\n'), content: contents.join('\n\n'), calls, answerStart };
}

/** With the thinking and tool calls in the fields where a chat template looks for them. */
export function withoutChannels(message: Message, { thought, content, calls }: ChannelReply): Message {
  return {
    ...message,
    content,
    ...(thought !== '' && { reasoning_content: thought }),
    ...(calls.length > 0 && { tool_calls: calls }),
  };
}
