import type { Conversation } from '../formats/messages';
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

export interface ChatOptions extends Pick<Chat, 'thinking'> {
  /**
   * `reply` opens a new reply, as `add_generation_prompt` does in Transformers. `continue` leaves the last message
   * open, as `continue_final_message` does. `closed` does neither.
   */
  ending: 'reply' | 'continue' | 'closed';
}

export interface EncodedChat {
  segments: Segment<EncodedToken>[];
  /** Sentences for the user, such as that a message holds a special token or that the template left one out. */
  notes: string[];
}

/** What a chat template can do, found by trying it. */
export interface TemplateFacts {
  /** Whether it has a thinking mode that can be switched. */
  thinking: boolean;
  /** The special tokens that it writes, by which a text that is already templated is known. */
  markers: string[];
}

/** Turns ids into text as they arrive. */
export interface TextStream {
  /** The text that this token completes: '' for a part of a character, and for an end token. */
  push(id: number): string;
}

/** Where a turn stands: before any <think>, inside one, or after its </think>. */
export type ThinkingPhase = 'opening' | 'thinking' | 'answer';

/** <think> and </think>, or what a model writes in their place. */
export interface ThinkTags {
  /** The id of each, if it is one token. */
  open?: number;
  close?: number;
  /** Reads tags that one id does not tell. `recent` gives the last few ids before this one. */
  phaseAfter?(phase: ThinkingPhase, id: number, recent: () => readonly number[]): ThinkingPhase;
}

/** All that decoding and the jobs know of a tokenizer. */
export interface Tokenizer {
  /** Every id that ends a generation. */
  readonly endTokens: readonly number[];
  /** How the model marks its thinking, if it has a way. */
  readonly think?: ThinkTags;
  readonly hasChatTemplate: boolean;
  /** Undefined without a chat template. */
  describeTemplate(): TemplateFacts | undefined;
  /** Equal for two tokenizers that give every id the same meaning. */
  readonly fingerprint: string;

  /** A token that the tokenizer adds by itself, such as BOS, has the text ''. `bare` adds none. */
  encode(text: string, options?: { bare?: boolean }): EncodedToken[];
  /** The messages in the chat template. The whole is tokenised as one text, then divided. */
  encodeChat(conversation: Conversation, options: ChatOptions): EncodedChat;
  /** Whether the id is one of the added tokens that steer a model, such as <|im_end|>. */
  isSpecial(id: number): boolean;
  /** A stream that continues after the given tokens. */
  stream(before: readonly number[]): TextStream;
  /** For showing one token alone. A part of a character shows as its bytes, such as <0xF0><0x9F>. */
  label(id: number): string;
}
