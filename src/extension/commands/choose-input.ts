// Decides whether a text goes into the chat template.
import type { Purpose } from '../../decoding/prompt';
import type { TemplateFacts } from '../../decoding/tokenizer';
import type { Input } from '../traces/input';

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

/** Every other language of a document is source code. */
const PROSE_LANGUAGES = new Set([
  ...['plaintext', 'markdown', 'mdx', 'quarto', 'rmd', 'restructuredtext', 'asciidoc', 'org'],
  ...['latex', 'tex', 'typst', 'git-commit', 'scminput', 'log'],
  ...['prompt', 'instructions', 'chatagent', 'chatmode', 'skill', 'prompty', 'decode-lens-text'],
]);

export interface InputFacts {
  purpose: Purpose;
  text: string;
  /** Set if the text is already known to be a conversation. */
  kind?: 'log' | 'messages';
  /** Of the text's document. */
  language?: string;
  /** The `chat` argument, which always wins. */
  asked?: boolean;
  setting: 'auto' | 'on' | 'off';
  /** Undefined if the model has no chat template. */
  template?: TemplateFacts;
}

export function chooseInput(facts: InputFacts): Input {
  const { purpose, asked, setting, template } = facts;
  const found = { ...recognise(facts), hasTemplate: template !== undefined, markers: template?.markers };
  const { kind, hasTemplate } = found;
  const chosen = (chat: boolean, decidedBy: Input['decidedBy']): Input => ({ ...found, chat, decidedBy });
  if (asked !== undefined) return chosen(asked, 'user');
  if (kind === 'messages' || kind === 'templated') return chosen(kind === 'messages', 'auto');
  if (purpose === 'analyze' && kind !== 'log') return chosen(false, 'auto');
  if (setting === 'off') return chosen(false, 'setting');
  if (setting === 'on' && purpose === 'generate') return chosen(true, 'setting');
  return chosen(hasTemplate && kind !== 'code', 'auto');
}

function recognise({
  kind,
  text,
  language,
  template,
}: InputFacts): Pick<Input, 'kind' | 'family' | 'language'> {
  if (kind) return { kind };
  const opening = text.trimStart();
  if (template?.markers.some((marker) => opening.startsWith(marker))) return { kind: 'templated' };
  const family = Object.keys(OPENINGS).find((name) => OPENINGS[name].test(opening.replace(BOS, '')));
  if (family) return { kind: 'templated', family };
  return language === undefined || PROSE_LANGUAGES.has(language)
    ? { kind: 'text' }
    : { kind: 'code', language };
}
