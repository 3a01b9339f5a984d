// Small conversations for trying a template, and a way to run them.
import type { Conversation, Message, MessageRole, ToolCall } from '../../../formats/messages';
import type { Origin } from './input';
import type { Renderer, Rendering, RenderOptions } from './rendering';

/** Mistral's templates want nine letters or digits. */
const CALL_ID = 'call00001';

const TOOLS: Conversation['tools'] = [
  {
    type: 'function',
    function: {
      name: 'find',
      description: 'Finds a word.',
      parameters: {
        type: 'object',
        properties: { word: { type: 'string', description: 'The word.' } },
        required: ['word'],
      },
    },
  },
];

export const QUESTION: Message = { role: 'user', content: 'Question' };
export const ANSWER: Message = { role: 'assistant', content: 'Answer' };
export const REASONED: Message = { ...ANSWER, reasoning_content: 'Thought' };

export function callingMessage(given: ToolCall['function']['arguments'] = { word: 'Value' }): Message {
  const call: ToolCall = { id: CALL_ID, type: 'function', function: { name: 'find', arguments: given } };
  return { role: 'assistant', tool_calls: [call] };
}

/** A message of this role with the least that must stand around it, and its turn. */
export function probeOf(role: MessageRole, content: Message['content']): [Message[], number] {
  if (role === 'user') return [[{ role, content }], 0];
  if (role === 'assistant') return [[QUESTION, { role, content }], 1];
  if (role === 'tool')
    return [[QUESTION, callingMessage(), { role, content, name: 'find', tool_call_id: CALL_ID }], 2];
  return [[{ role, content }, QUESTION], 0];
}

/** An empty rendering if the template fails. It is offered tools if the messages use them or it fails without. */
export function runProbe(render: Renderer, messages: Message[], options: RenderOptions): Rendering {
  const offers = messages.some(({ tool_calls }) => tool_calls) ? [TOOLS, undefined] : [undefined, TOOLS];
  for (const tools of offers) {
    const rendering = render({ messages, tools }, options);
    if (!(rendering instanceof Error)) return rendering;
  }
  return { text: '', excerpts: [] };
}

/** All that was copied from one field of a turn. */
export function copiedText({ text, excerpts }: Rendering, turn: number, field: Origin['field']): string {
  return excerpts
    .filter(({ origin }) => origin.turn === turn && origin.field === field)
    .map(({ start, end }) => text.slice(start, end))
    .join('');
}
