// From a text to ids, equal to those of the `tokenizers` package, or for a GGUF file to llama.cpp's.
import { Tokenizer as Port } from '@huggingface/tokenizers';
import type { TextSection } from './added-tokens';
import type { Definition } from './definition';
import { llamaCppModel, type LlamaCppModel } from './llama-cpp';
import { createNormalizer } from './normalizer';
import { createPreTokenizer } from './pre-tokenizer';
import type { AddedToken, TokenizerSettings } from './settings';
import { portedModel } from './word-model';

export interface Pipeline {
  /** Without the tokens that the post-processor adds. */
  encode(text: string): number[];
  /** The tokens with those that the post-processor puts around them. */
  postProcess(tokens: string[]): string[];
  idOf(token: string): number | undefined;
  /** By id, with the added ones. */
  tokens: readonly (string | undefined)[];
  added: ReadonlyMap<number, AddedToken>;
  unknownId?: number;
}

/** The port makes a post-processor only as part of a whole tokenizer. */
const NO_WORDS = { model: { type: 'BPE', vocab: {}, merges: [] }, added_tokens: [] };

export function buildPipeline(definition: Definition, settings: TokenizerSettings): Pipeline {
  const known = new Set(definition.added_tokens.map(({ id }) => id));
  const added = [...definition.added_tokens, ...settings.addedTokens.filter(({ id }) => !known.has(id))];
  const port = new Port({ ...definition, ...NO_WORDS, normalizer: null, pre_tokenizer: null }, {});
  const model =
    definition.model.type === 'llama.cpp'
      ? llamaCppModel(definition.model as LlamaCppModel, added)
      : portedModel(definition.model, added);
  const { tokens, unknownId, encodeWord, addedTokenSplitter } = model;
  const addedIds = new Map(added.map(({ content, id }) => [content, id]));

  const normalize = createNormalizer(definition.normalizer);
  const preTokenize = createPreTokenizer(definition.pre_tokenizer);
  const isNormalized = ({ normalized, special }: AddedToken): boolean => normalized ?? !special;
  const splitRaw = addedTokenSplitter(
    new Map(added.filter((token) => !isNormalized(token)).map((token) => [token.content, token])),
  );
  const splitNormalized = addedTokenSplitter(
    new Map(added.filter(isNormalized).map((token) => [normalize(token.content), token])),
  );

  const encodeSection = (outer: TextSection): number | number[] =>
    typeof outer === 'number'
      ? outer
      : splitNormalized(normalize(outer.text)).flatMap((inner) =>
          typeof inner === 'number'
            ? inner
            : preTokenize(inner.text, outer.start + inner.start === 0).flatMap(encodeWord),
        );
  // A follow-up repeats its conversation, whose turns lie between special tokens. Only the first section's place matters.
  let lastSections = new Map<string, number | number[]>();
  const encode = (text: string): number[] => {
    const sections = new Map<string, number | number[]>();
    const ids = splitRaw(text).flatMap((outer) => {
      if (typeof outer === 'number' || outer.start === 0) return encodeSection(outer);
      const own = lastSections.get(outer.text) ?? encodeSection(outer);
      sections.set(outer.text, own);
      return own;
    });
    if (sections.size > 0) lastSections = sections;
    return ids;
  };
  return {
    encode,
    postProcess: (inner) => port.post_processor?.post_process(inner, null, true).tokens ?? inner,
    idOf: (token) => addedIds.get(token) ?? model.idOf(token),
    tokens,
    added: new Map(added.map((token) => [token.id, token])),
    unknownId,
  };
}
