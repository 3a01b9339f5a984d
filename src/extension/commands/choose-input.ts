// Decides whether a text goes into the chat template, and puts that decision in words.
import type { TemplateFacts } from '../../decoding/tokenizer';
import type { InputChoice } from '../../panel/protocol';
import type { Input } from '../traces/input';

export type Purpose = 'generate' | 'analyze';

/** How well-known chat templates begin, after any BOS. */
const OPENINGS: Record<string, RegExp> = {
  ChatML: /^<\|im_start\|>/,
  Llama: /^<\|(start_header_id|header_start)\|>/,
  'Mistral or Llama 2': /^\[(INST|SYSTEM_PROMPT)\]/,
  Gemma: /^<start_of_turn>/,
  'Phi or Zephyr': /^<\|(system|user)\|>/,
  DeepSeek: /^<｜(begin▁of▁sentence|User)｜>/,
  'gpt-oss': /^<\|start\|>(system|developer|user)/,
  Granite: /^<\|start_of_role\|>/,
};
const BOS = /^(<s>|<bos>|<\|begin_of_text\|>|<\|endoftext\|>)\s*/;

export interface InputFacts {
  purpose: Purpose;
  text: string;
  /** Set if the text is source code. */
  language?: string;
  /** The `chat` argument, which always wins. */
  asked?: boolean;
  setting: 'auto' | 'on' | 'off';
  /** Undefined if the model has no chat template. */
  template?: TemplateFacts;
}

export function chooseInput(facts: InputFacts): Input {
  const { purpose, asked, setting, template, language } = facts;
  const found = { ...recognise(facts), hasTemplate: template !== undefined, language };
  if (asked !== undefined) return { ...found, chat: asked, decidedBy: 'user' };
  if (found.kind === 'templated' || purpose === 'analyze')
    return { ...found, chat: false, decidedBy: 'auto' };
  if (setting !== 'auto') return { ...found, chat: setting === 'on', decidedBy: 'setting' };
  return { ...found, chat: found.hasTemplate && found.kind !== 'code', decidedBy: 'auto' };
}

function recognise({ text, language, template }: InputFacts): Pick<Input, 'kind' | 'family'> {
  const opening = text.trimStart();
  if (template?.markers.some((marker) => opening.startsWith(marker))) return { kind: 'templated' };
  const family = Object.keys(OPENINGS).find((name) => OPENINGS[name].test(opening.replace(BOS, '')));
  if (family) return { kind: 'templated', family };
  return { kind: language === undefined ? 'text' : 'code' };
}

export function inputChoiceOf(input: Input, purpose: Purpose): InputChoice {
  const { chat, hasTemplate } = input;
  const asRaw = purpose === 'generate' ? 'Continue as raw text' : 'Read as raw text';
  const asChat = purpose === 'generate' ? 'Send as a chat message' : 'Read as a chat message';
  const other = chat ? asRaw : hasTemplate ? asChat : undefined;
  return { label: labelOf(input, purpose), reason: reasonOf(input, purpose), ...(other && { other }) };
}

function labelOf({ kind, chat, family }: Input, purpose: Purpose): string {
  if (chat) return 'Chat message';
  if (kind === 'templated') return family ? `Already templated, for ${family}` : 'Already templated';
  const name = kind === 'code' ? 'Source code' : 'Raw text';
  return purpose === 'generate' ? `${name}, continued` : name;
}

function reasonOf({ kind, chat, decidedBy, hasTemplate, language, family }: Input, purpose: Purpose): string {
  if (decidedBy === 'user') return `You asked for ${chat ? 'the' : 'no'} chat template.`;
  if (decidedBy === 'setting') return `The setting decodeLens.chat.template is ${chat ? 'on' : 'off'}.`;
  if (family) {
    return `The text begins as the chat template of ${family} does, so it is not templated again. That opening is not one of this model's special tokens, so the model may not know it.`;
  }
  if (kind === 'templated')
    return "The text begins with a special token of the model's chat template, so it is not templated again.";
  if (!hasTemplate) return 'The model has no chat template.';
  if (purpose === 'analyze') return 'The text is not a chat log, so it is read as it stands.';
  return kind === 'code'
    ? `The document's language is ${language}, so the model continues it, and is not asked about it.`
    : "The model has a chat template, so the text is sent as a user's message.";
}
