import type { Segment } from './prefix';

export interface EncodedToken {
  id: number;
  /** The tokens' texts join to the exact input. A split character belongs to its last token. */
  text: string;
}

export interface Chat {
  system?: string;
  /** Left out, the template's own default holds. */
  thinking?: boolean;
}

export interface Message {
  role: 'system' | 'user';
  content: string;
}

/** Turns ids into text as they arrive. */
export interface TextStream {
  /** The text that this token completes: '' for a part of a character, and for an end token. */
  push(id: number): string;
}

/** All that decoding and the jobs know of a tokenizer. */
export interface Tokenizer {
  /** Every id that ends a generation. */
  readonly endTokens: readonly number[];
  /** The ids of <think> and </think>, if the model has them. */
  readonly think?: { open: number; close: number };
  readonly hasChatTemplate: boolean;
  /** Equal for two tokenizers that give every id the same meaning. */
  readonly fingerprint: string;

  /** A token that the tokenizer adds by itself, such as BOS, has the text ''. `bare` adds none. */
  encode(text: string, options?: { bare?: boolean }): EncodedToken[];
  /** The messages in the chat template, ready for the reply. The whole is tokenised as one text, then divided. */
  encodeChat(messages: readonly Message[], options: Pick<Chat, 'thinking'>): Segment<EncodedToken>[];
  /** A stream that continues after the given tokens. */
  stream(before: readonly number[]): TextStream;
  /** For showing one token alone. A part of a character shows as its bytes, such as <0xF0><0x9F>. */
  label(id: number): string;
}
