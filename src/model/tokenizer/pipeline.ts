// From a text to ids, equal to those of the `tokenizers` package. Its JavaScript port supplies BPE, Unigram and
// the post-processor.
import { Tokenizer as Port } from '@huggingface/tokenizers';
import { addedTokenSplitter, type TextSection } from './added-tokens';
import type { Definition } from './definition';
import { createNormalizer } from './normalizer';
import { createPreTokenizer } from './pre-tokenizer';
import type { AddedToken, TokenizerSettings } from './settings';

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

type Model = NonNullable<Port['model']>;

export function buildPipeline(definition: Definition, settings: TokenizerSettings): Pipeline {
  const known = new Set(definition.added_tokens.map(({ id }) => id));
  const added = [...definition.added_tokens, ...settings.addedTokens.filter(({ id }) => !known.has(id))];
  const port = new Port({ ...definition, added_tokens: [], normalizer: null, pre_tokenizer: null }, {});
  const model = port.model!;
  const tokens = model.vocab.slice();
  for (const { id, content } of added) tokens[id] = content;
  const addedIds = new Map(added.map(({ content, id }) => [content, id]));

  const normalize = createNormalizer(definition.normalizer);
  const preTokenize = createPreTokenizer(definition.pre_tokenizer);
  const encodeWord = wordEncoder(model, definition.model);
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
  return {
    encode: (text) => splitRaw(text).flatMap(encodeSection),
    postProcess: (inner) => port.post_processor?.post_process(inner, null, true).tokens ?? inner,
    idOf: (token) => addedIds.get(token) ?? model.tokens_to_ids.get(token),
    tokens,
    added: new Map(added.map((token) => [token.id, token])),
    unknownId: model.unk_token_id,
  };
}

function wordEncoder(model: Model, options: Definition['model']): (word: string) => number[] {
  const affix = ['continuing_subword_prefix', 'end_of_word_suffix'].find((name) => options[name]);
  if (affix) throw new Error(`a vocabulary with a ${affix}`);
  const { tokens_to_ids: ids, unk_token_id: unknown } = model;
  // With nothing to stand for it, a character is left out before the merges, so that its neighbours can merge.
  const dropsUnknown = unknown === undefined && !options.byte_fallback;
  const bytesOf = (token: string): number[] | undefined => {
    const found = [...Buffer.from(token)].map((byte) =>
      ids.get(`<0x${byte.toString(16).toUpperCase().padStart(2, '0')}>`),
    );
    return options.byte_fallback && found.every((id) => id !== undefined) ? found : undefined;
  };
  return (word) => {
    const kept = dropsUnknown ? [...word].filter((character) => ids.has(character)).join('') : word;
    return model([kept]).flatMap((token) => ids.get(token) ?? bytesOf(token) ?? unknown ?? []);
  };
}
