// The types of a conversation, in OpenAI's shape. They are part of the library's declarations, so this file
// imports nothing.

/** A conversation with a chat model. */
export interface Conversation {
  messages: Message[];
  /** The tools that the model may call, each as a JSON schema: an object, or its JSON text. */
  tools?: (Record<string, unknown> | string)[];
}

export type MessageRole = 'system' | 'developer' | 'user' | 'assistant' | 'tool';

/** One turn of a conversation. Fields that are not listed here reach the chat template too. */
export interface Message {
  role: MessageRole;
  /** An assistant's message that only calls tools may have none. */
  content?: string | TextPart[] | null;
  /** What the assistant thought before it answered. */
  reasoning_content?: string;
  tool_calls?: ToolCall[];
  /** Of the call that a tool's message answers. */
  tool_call_id?: string;
  name?: string;
}

/** One part of a message's content. */
export interface TextPart {
  type: 'text';
  text: string;
}

/** An assistant's call of a tool. */
export interface ToolCall {
  id?: string;
  type?: 'function';
  function: {
    name: string;
    /** An object, or its JSON text. */
    arguments: Record<string, unknown> | string;
  };
}
