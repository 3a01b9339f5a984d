// What a trace's text was taken for, and how it was given to the model.
import { z } from 'zod';

export const inputSchema = z.object({
  /** `log` is a chat log found in text. `messages` is a conversation that was given as one. */
  kind: z.enum(['text', 'code', 'templated', 'log', 'messages']),
  /** Whether the chat template was applied. */
  chat: z.boolean(),
  /** What decided that: the text and the model, the `chat.template` setting, or an argument or a click. */
  decidedBy: z.enum(['auto', 'setting', 'user']),
  hasTemplate: z.boolean(),
  /** The language of source code. */
  language: z.string().optional(),
  /** Whose template a templated text is in, if its opening is none of the model's special tokens. */
  family: z.string().optional(),
});

export type Input = z.infer<typeof inputSchema>;
