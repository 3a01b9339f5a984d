import { Tokenizer as Pipeline } from '@huggingface/tokenizers';
import type { Definition } from './definition';
import type { TokenizerSettings } from './settings';

export type { Pipeline };

export function buildPipeline(definition: Definition, settings: TokenizerSettings): Pipeline {
  const known = new Set(definition.added_tokens.map(({ id }) => id));
  const added = [...definition.added_tokens, ...settings.addedTokens.filter(({ id }) => !known.has(id))];
  return new Pipeline({ ...definition, added_tokens: added }, {});
}
