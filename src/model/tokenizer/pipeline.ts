import { Tokenizer as Pipeline } from '@huggingface/tokenizers';
import { splitBy, stepsOf, type Definition, type Step } from './definition';
import type { TokenizerSettings } from './settings';

export type { Pipeline };

const GPT2_WORDS = String.raw`'s|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+`;

export function buildPipeline(definition: Definition, settings: TokenizerSettings): Pipeline {
  const known = new Set(definition.added_tokens.map(({ id }) => id));
  const added = [...definition.added_tokens, ...settings.addedTokens.filter(({ id }) => !known.has(id))];
  const steps = stepsOf(definition.pre_tokenizer).flatMap(withUnicodeSpaces);
  const splitter = steps.length > 1 ? { type: 'Sequence', pretokenizers: steps } : definition.pre_tokenizer;
  return new Pipeline({ ...definition, added_tokens: added, pre_tokenizer: splitter }, {});
}

/**
 * The library's built-in split uses JavaScript's \s, which differs from Unicode's at U+0085 and U+FEFF.
 * A pattern that is handed to it is translated properly.
 */
function withUnicodeSpaces(step: Step): Step[] {
  const splits = step.type === 'ByteLevel' && step.use_regex !== false && !step.add_prefix_space;
  return splits ? [splitBy(GPT2_WORDS), { ...step, use_regex: false }] : [step];
}
