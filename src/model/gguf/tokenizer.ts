// The tokenizer in a GGUF file's metadata, in the terms of tokenizer.json and tokenizer_config.json.
import { InputError } from '../../common/errors';
import { NO_GGUF_TEMPLATE } from '../../common/gguf-names';
import type { TokenizerData } from '../checkpoint/reader';
import { splitBy, type Definition, type PipelineStep } from '../tokenizer/definition';
import type { LlamaCppModel } from '../tokenizer/llama-cpp';
import type { TokenizerSettings } from '../tokenizer/settings';
import type { GgufMetadata } from './metadata';
import { SPLIT_RULES, type SplitRule } from './tokenizer-rules';
import { findSpecials, idForRole, withoutPadding } from './tokenizer-specials';

/** What differs between the kinds of tokenizer. */
interface Kind extends Pick<Definition, 'normalizer' | 'pre_tokenizer'> {
  model: Omit<LlamaCppModel, 'type' | 'vocab'>;
  addsBos: boolean;
  /** For the roles that the file gives no id. */
  defaultIds?: Record<string, number | undefined>;
}

/** GGUF's name for each role, and Transformers'. */
const ROLES = { bos: 'bos', eos: 'eos', unknown: 'unk', padding: 'pad', seperator: 'sep', mask: 'mask' };

const MARK_SPACES: PipelineStep = { type: 'Replace', pattern: { String: ' ' }, content: '▁' };

/** `id` stands for the file in refusals. */
export function ggufTokenizer(metadata: GgufMetadata, id = 'the GGUF file'): TokenizerData {
  const listed = listOf(metadata, id, 'tokens', 'string');
  const hasTypes = metadata['tokenizer.ggml.token_type'] !== undefined;
  const types = hasTypes ? listOf(metadata, id, 'token_type', 'number', listed.length) : [];
  const { model, addsBos, defaultIds, ...steps } = findKind(metadata, id, listed);
  const vocab = withoutPadding(listed, types);

  const idOf = (role: string): number | undefined => idForRole(metadata, vocab, role) ?? defaultIds?.[role];
  const specialTokens = Object.fromEntries(
    Object.entries(ROLES).flatMap(([role, name]) => {
      const token = vocab[idOf(role) ?? -1];
      return token ? [[`${name}_token`, token]] : [];
    }),
  );
  const framing = (role: string, isAdded: boolean): object[] => {
    const token = specialTokens[`${role}_token`];
    if (isAdded && !token) throw damagedTokenizer(id, `it adds a ${role} token to each text, but has none`);
    return isAdded ? [{ SpecialToken: { id: token } }] : [];
  };
  const addsEos = flagOf(metadata, 'add_eos_token', false);
  const single = [...framing('bos', addsBos), { Sequence: { id: 'A' } }, ...framing('eos', addsEos)];
  const { added, endIds } = findSpecials(metadata, vocab, types, idOf('eos'));
  // Byte-level vocabularies name their end token as the unknown one, though they never need it.
  const unknownId = model.byteFallback ? idOf('unknown') : undefined;
  return {
    definition: {
      ...steps,
      added_tokens: added,
      model: { ...model, type: 'llama.cpp', vocab, unknownId } satisfies LlamaCppModel,
      post_processor: { type: 'TemplateProcessing', single },
      decoder: null,
    },
    settings: {
      config: {},
      specialTokens,
      addedTokens: [],
      endIds,
      ...ggufTemplates(metadata),
      withoutTemplate: NO_GGUF_TEMPLATE,
    },
  };
}

/** Needs no vocabulary. Some files give only the name of a format that llama.cpp has built in, such as `chatml`. */
export function ggufTemplates(
  metadata: GgufMetadata,
): Pick<TokenizerSettings, 'chatTemplate' | 'toolTemplate'> {
  const [chatTemplate, toolTemplate] = ['tokenizer.chat_template', 'tokenizer.chat_template.tool_use']
    .map((key) => metadata[key])
    .map((source) => (typeof source === 'string' && /\{[{%]/.test(source) ? source : undefined));
  return { chatTemplate, toolTemplate };
}

function findKind(metadata: GgufMetadata, id: string, tokens: readonly string[]): Kind {
  const name = metadata['tokenizer.ggml.model'];
  const merges = (): readonly string[] => listOf(metadata, id, 'merges', 'string');
  // Ollama calls Gemma 4's model "llama".
  if (name === 'gemma4' || metadata['tokenizer.ggml.pre'] === 'gemma4') {
    return {
      normalizer: MARK_SPACES,
      pre_tokenizer: splitBy(String.raw`\n+`),
      model: { merges: merges(), byteFallback: true, wholeWords: 'newlines' },
      // Early files say that it does not, and llama.cpp overrules them.
      addsBos: true,
    };
  }
  if (name === 'llama') {
    const prefix = flagOf(metadata, 'add_space_prefix', true) ? [{ type: 'Prepend', prepend: '▁' }] : [];
    return {
      normalizer: { type: 'Sequence', normalizers: [...prefix, MARK_SPACES] },
      pre_tokenizer: null,
      model: { scores: listOf(metadata, id, 'scores', 'number', tokens.length), byteFallback: true },
      addsBos: flagOf(metadata, 'add_bos_token', true),
      defaultIds: { unknown: 0, bos: 1, eos: 2 },
    };
  }
  if (name !== 'gpt2') throw unsupported(id, `is of the kind ${shown(name)}`, ['gpt2', 'llama', 'gemma4']);
  const { patterns, ignoresMerges, addsBos = false } = findRule(metadata, id, tokens);
  const pretokenizers = [...patterns.map(splitBy), { type: 'ByteLevel', use_regex: false }];
  return {
    normalizer: null,
    pre_tokenizer: { type: 'Sequence', pretokenizers },
    model: { merges: merges(), byteFallback: false, wholeWords: ignoresMerges ? 'all' : undefined },
    addsBos: flagOf(metadata, 'add_bos_token', addsBos),
  };
}

function findRule(metadata: GgufMetadata, id: string, tokens: readonly string[]): SplitRule {
  const stated = metadata['tokenizer.ggml.pre'] || undefined;
  const name = (stated ?? 'default') === 'default' ? (ollamaRule(metadata, tokens) ?? stated) : stated;
  if (name === undefined) {
    const fault = `The tokenizer of ${id} does not say how it splits text, as files from before May 2024 do not`;
    throw new InputError(`${fault}. Get a newer conversion of the model.`, 'select-model');
  }
  const rule = typeof name === 'string' && SPLIT_RULES.get(name);
  if (!rule) throw unsupported(id, `splits text by the rule ${shown(name)}`, [...SPLIT_RULES.keys()].sort());
  return rule;
}

/** Some of Ollama's files name no rule of their own, and it supplies one as it loads them. */
function ollamaRule(metadata: GgufMetadata, tokens: readonly string[]): string | undefined {
  const architecture = metadata['general.architecture'];
  if (architecture === 'gptoss') return 'gpt-4o';
  if (architecture === 'mistral3') return 'tekken';
  return architecture === 'llama' && tokens[128009] === '<|eot_id|>' ? 'llama-bpe' : undefined;
}

function flagOf(metadata: GgufMetadata, key: string, otherwise: boolean): boolean {
  return Boolean(metadata[`tokenizer.ggml.${key}`] ?? otherwise);
}

function listOf<Type extends 'string' | 'number'>(
  metadata: GgufMetadata,
  id: string,
  key: string,
  type: Type,
  least = 0,
): readonly (Type extends 'string' ? string : number)[] {
  const list = metadata[`tokenizer.ggml.${key}`];
  if (Array.isArray(list) && list.length >= least && list.every((item) => typeof item === type))
    return list as never;
  const fault = list === undefined ? 'is missing' : `is not a whole list of ${type}s`;
  throw damagedTokenizer(id, `tokenizer.ggml.${key} ${fault}`);
}

function shown(value: unknown): string {
  return JSON.stringify(value ?? 'none').slice(0, 80);
}

function unsupported(id: string, fault: string, known: readonly string[]): InputError {
  const wayOut = `Choose the model's safetensors, or a file with one of these: ${known.join(', ')}`;
  return new InputError(
    `The tokenizer of ${id} ${fault}, which is not supported. ${wayOut}.`,
    'select-model',
  );
}

function damagedTokenizer(id: string, fault: string): InputError {
  return new InputError(`The tokenizer of ${id} is damaged: ${fault}. Choose another file.`, 'select-model');
}
