// What a trace's text was taken for, and how it was given to the model.
import { z } from 'zod';
import { anchorSchema } from './anchor';

export const inputSchema = z.object({
  /** `log` is a chat log found in text. `messages` is a conversation that was given as one. */
  kind: z.enum(['text', 'code', 'templated', 'log', 'messages']),
  /** Whether the chat template was applied. */
  chat: z.boolean(),
  /** What decided that: the text and the model, the `chat.template` setting, or an argument or a click. */
  decidedBy: z.enum(['auto', 'setting', 'user']),
  hasTemplate: z.boolean(),
  /** The special tokens of the model's template. */
  markers: z.array(z.string()).optional(),
  /** The language of source code. */
  language: z.string().optional(),
  /** Whose template a templated text is in, if its opening is none of the model's special tokens. */
  family: z.string().optional(),
});

/** One conversation of a chat log. */
export const logRowSchema = z.object({
  /** Its JSON, as it was read. */
  text: z.string(),
  /** From 1. */
  row: z.int(),
  rows: z.int(),
  /** Why it cannot be read as messages. */
  fault: z.string().optional(),
  /** Where it stands, while the trace's own anchor is that of the raw text. */
  anchor: anchorSchema.optional(),
});

export type Input = z.infer<typeof inputSchema>;
export type LogRow = z.infer<typeof logRowSchema>;
