export interface Encoded {
  /** [tokens, width], each row of unit length. The first and last tokens are <s> and </s>. */
  states: Float32Array;
  tokens: number;
  /** Whether the text was longer than the encoder reads. */
  cut: boolean;
}

/** A bidirectional model that gives a state for each token of a text. */
export interface Encoder {
  readonly id: string;
  readonly revision: string;
  /** The layer whose states it gives. */
  readonly layer: number;
  encode(text: string): Promise<Encoded>;
  /** The cosine of every pair of tokens, as [first.tokens, second.tokens]. */
  similarities(first: Encoded, second: Encoded): Promise<Float32Array>;
  dispose(): Promise<void>;
}
