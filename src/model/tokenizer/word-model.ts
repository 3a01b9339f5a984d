// From a word to ids, as the `model` of a tokenizer.json says. The JavaScript port of `tokenizers` supplies BPE and
// Unigram.
import { Tokenizer as Port } from '@huggingface/tokenizers';
import { addedTokenSplitter } from './added-tokens';
import type { Definition } from './definition';
import type { AddedToken } from './settings';
import { byteToken } from './spelling';

export interface WordModel {
  /** By id, with the added ones. */
  tokens: readonly (string | undefined)[];
  unknownId?: number;
  idOf(token: string): number | undefined;
  encodeWord: (word: string) => number[];
  addedTokenSplitter: typeof addedTokenSplitter;
}

const NO_STEPS = {
  added_tokens: [],
  normalizer: null,
  pre_tokenizer: null,
  post_processor: null,
  decoder: null,
};

export function portedModel(options: Definition['model'], added: readonly AddedToken[]): WordModel {
  const affix = ['continuing_subword_prefix', 'end_of_word_suffix'].find((name) => options[name]);
  if (affix) throw new Error(`a vocabulary with a ${affix}`);
  const model = new Port({ ...NO_STEPS, model: options }, {}).model!;
  const { tokens_to_ids: ids, unk_token_id: unknownId } = model;
  const tokens = model.vocab.slice();
  for (const { id, content } of added) tokens[id] = content;
  // With nothing to stand for it, a character is left out before the merges, so that its neighbours can merge.
  const dropsUnknown = unknownId === undefined && !options.byte_fallback;
  const bytesOf = (token: string): number[] | undefined => {
    const found = [...Buffer.from(token)].map((byte) => ids.get(byteToken(byte)));
    return options.byte_fallback && found.every((id) => id !== undefined) ? found : undefined;
  };
  return {
    tokens,
    unknownId,
    idOf: (token) => ids.get(token),
    encodeWord(word) {
      const kept = dropsUnknown ? [...word].filter((character) => ids.has(character)).join('') : word;
      return model([kept]).flatMap((token) => ids.get(token) ?? bytesOf(token) ?? unknownId ?? []);
    },
    addedTokenSplitter,
  };
}
