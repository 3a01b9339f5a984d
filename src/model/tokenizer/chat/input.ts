// From a conversation to the values that a chat template reads.
import { reasoningOf } from '../../../decoding/chat-notes';
import type { Conversation, Message, MessageRole, ToolCall } from '../../../formats/messages';
import { dumpJson, fromJavaScript, loadJson, type StringTracer } from '../jinja/json';
import { joinTexts, plainText, withOrigin, type Str } from '../jinja/traced-text';
import type { PyDict, PyValue } from '../jinja/values';

/** Where a string stands in the conversation. A call's `name` and `id` are its labels. */
export interface Origin {
  field: 'content' | 'reasoning' | 'label' | 'arguments' | 'tools';
  /** Left out for the tools. */
  turn?: number;
  /** The index of the tool call. */
  call?: number;
}

/** The forms in which a template wants its input. */
export interface InputForms {
  /** Text, a list of parts, or whichever was given. The default is text. */
  content: Partial<Record<MessageRole, 'text' | 'parts' | 'given'>>;
  /** JSON text, a dict, or whichever was given. */
  arguments: 'text' | 'dict' | 'given';
  knowsDeveloper: boolean;
  /** Whether it looks for reasoning only under the name `reasoning`. */
  readsReasoning: boolean;
}

export interface InputOptions {
  /** Added to the last message's content. */
  suffix?: string;
  /** Stands for a content that is null or absent. None is only for a message that calls tools. */
  noContent?: '' | null;
}

export interface TemplateInput {
  messages: PyValue;
  tools: PyValue;
  /** By the number that a traced text carries. */
  origins: Origin[];
}

export function templateInput(
  { messages, tools }: Conversation,
  forms: InputForms,
  { suffix, noContent }: InputOptions,
): TemplateInput {
  const origins: Origin[] = [];
  const tracer = (origin: Origin): StringTracer => {
    const number = origins.push(origin) - 1;
    return (text) => withOrigin(text, number);
  };

  const callValue = (given: ToolCall, turn: number, call: number): PyValue => {
    const { name, arguments: args } = given.function;
    const [value, called] = [fromJavaScript(given) as PyDict, fromJavaScript(given.function) as PyDict];
    called.set('name', tracer({ field: 'label', turn, call })(name));
    called.set(
      'arguments',
      argumentsValue(args, forms.arguments, tracer({ field: 'arguments', turn, call })),
    );
    if (given.id) value.set('id', tracer({ field: 'label', turn, call })(given.id));
    return value.set('function', called);
  };

  const messageValue = (message: Message, turn: number): PyValue => {
    // Transformers drops the fields that are None.
    const value = new Map([...(fromJavaScript(message) as PyDict)].filter(([, field]) => field !== null));
    const role = message.role === 'developer' && !forms.knowsDeveloper ? 'system' : message.role;
    value.set('role', role);

    const ending = turn === messages.length - 1 ? suffix : undefined;
    const content = message.content ?? (ending ? '' : standIn(message, noContent));
    if (content === null) value.set('content', null);
    else if (content !== undefined)
      value.set(
        'content',
        contentValue(content, forms.content[role], tracer({ field: 'content', turn }), ending),
      );

    const reasoning = reasoningOf(message);
    if (reasoning !== undefined) {
      // Transformers fills in the first two names.
      const trace = tracer({ field: 'reasoning', turn });
      for (const name of ['reasoning_content', 'thinking', 'reasoning']) {
        const own = value.get(name);
        if (typeof own === 'string') value.set(name, trace(own));
        else if (name !== 'reasoning' || forms.readsReasoning) value.set(name, trace(reasoning));
      }
    }
    const calls = message.tool_calls?.map((call, index) => callValue(call, turn, index));
    return calls ? value.set('tool_calls', calls) : value;
  };

  const traceTool = tracer({ field: 'tools' });
  const toolValue = (tool: unknown): PyValue =>
    typeof tool === 'string' ? loadJson(tool, traceTool) : fromJavaScript(tool, traceTool);

  return {
    messages: messages.map(messageValue),
    tools: tools?.map(toolValue) ?? null,
    origins,
  };
}

function standIn(
  { tool_calls: calls }: Message,
  noContent: InputOptions['noContent'],
): InputOptions['noContent'] {
  return noContent === null && !calls?.length ? '' : noContent;
}

function contentValue(
  content: NonNullable<Message['content']>,
  form: InputForms['content'][MessageRole] = 'text',
  trace: StringTracer,
  suffix = '',
): PyValue {
  const isText = typeof content === 'string';
  const parts =
    isText || (suffix && content.length === 0) ? [{ type: 'text', text: isText ? content : '' }] : content;
  const texts = parts.map(({ text }, at): Str =>
    joinTexts([trace(text), at === parts.length - 1 ? suffix : '']),
  );
  if (form === 'text' || (form === 'given' && isText)) return joinTexts(texts, trace('\n'));
  return parts.map((part, at) => (fromJavaScript(part) as PyDict).set('text', texts[at]));
}

/** Text that is not JSON stays text, since a model may well have written it so. */
function argumentsValue(
  given: ToolCall['function']['arguments'],
  form: InputForms['arguments'],
  trace: StringTracer,
): PyValue {
  if (typeof given !== 'string') {
    const value = fromJavaScript(given, trace);
    return form === 'text' && value !== undefined ? trace(plainText(dumpJson(value))) : value;
  }
  return (form === 'dict' ? loadJson(given.trim() || '{}', trace) : undefined) ?? trace(given);
}
