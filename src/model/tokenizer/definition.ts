// The contents of tokenizer.json, read from it or made from the older vocab.json and merges.txt.
import { join } from 'node:path';
import { readText } from '../../files/text';
import { findVocabulary, type Listing } from '../hub/contents';
import type { AddedToken, TokenizerSettings } from './settings';

/** A normaliser, a pre-tokenizer, a post-processor or a decoder. */
export interface PipelineStep {
  type: string;
  [option: string]: unknown;
}

export interface Definition {
  added_tokens: AddedToken[];
  normalizer: PipelineStep | null;
  pre_tokenizer: PipelineStep | null;
  model: { type?: string; vocab: unknown; merges?: readonly unknown[]; [option: string]: unknown };
  post_processor: PipelineStep | null;
  decoder: PipelineStep | null;
}

export const GPT2_WORDS = String.raw`'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+`;

/** Qwen's split, which its vocab.json and merges.txt leave to the tokenizer's class. */
const QWEN_WORDS = String.raw`(?i:'s|'t|'re|'ve|'m|'ll|'d)|[^\r\n\p{L}\p{N}]?\p{L}+|\p{N}| ?[^\s\p{L}\p{N}]+[\r\n]*|\s*[\r\n]+|\s+(?!\S)|\s+`;

/** What GPT-2's and RoBERTa's tokenizer classes treat as special without being told. */
const DEFAULT_SPECIAL_TOKENS = ['<|endoftext|>', '<s>', '</s>', '<unk>', '<pad>', '<mask>'];

export async function readDefinition(
  listing: Listing,
  folder: string,
  settings: TokenizerSettings,
): Promise<Definition> {
  const [vocabulary, merges] = findVocabulary(listing);
  const file = await listing.readJson(vocabulary);
  if (merges) return fromMerges(file, await readText(join(folder, merges)), settings);
  const absent = {
    added_tokens: [],
    normalizer: null,
    pre_tokenizer: null,
    post_processor: null,
    decoder: null,
  };
  return { ...absent, ...file } as unknown as Definition;
}

/** The steps that run, with sequences taken apart. */
export function stepsOf(step: PipelineStep | null): PipelineStep[] {
  if (step?.type !== 'Sequence') return step ? [step] : [];
  return (Object.values(step).find(Array.isArray) as PipelineStep[]).flatMap(stepsOf);
}

export function splitBy(pattern: string): PipelineStep {
  return { type: 'Split', pattern: { Regex: pattern }, behavior: 'Isolated', invert: false };
}

function fromMerges(vocab: Record<string, unknown>, merges: string, settings: TokenizerSettings): Definition {
  const kind = (settings.config.tokenizer_class ?? settings.modelType ?? '').toLowerCase();
  const isQwen = kind.startsWith('qwen');
  const bytes = { type: 'ByteLevel', add_prefix_space: settings.config.add_prefix_space, use_regex: !isQwen };
  const bos = settings.config.add_bos_token && (settings.specialTokens.bos_token ?? '<|endoftext|>');
  const withBos = {
    type: 'TemplateProcessing',
    single: [{ SpecialToken: { id: bos } }, { Sequence: { id: 'A' } }],
  };
  const roberta = { type: 'RobertaProcessing', cls: ['<s>'], sep: ['</s>'] };
  const specials = new Set([...DEFAULT_SPECIAL_TOKENS, ...Object.values(settings.specialTokens)]);
  return {
    added_tokens: [...specials].flatMap((content = '') => {
      const id = vocab[content];
      return typeof id === 'number' ? { id, content, special: true } : [];
    }),
    normalizer: isQwen ? { type: 'NFC' } : null,
    pre_tokenizer: { type: 'Sequence', pretokenizers: isQwen ? [splitBy(QWEN_WORDS), bytes] : [bytes] },
    model: {
      type: 'BPE',
      vocab,
      merges: merges.split(/\r?\n/).filter((line) => line && !line.startsWith('#version')),
    },
    post_processor: kind.startsWith('roberta') ? roberta : bos ? withBos : null,
    decoder: { type: 'ByteLevel' },
  };
}
