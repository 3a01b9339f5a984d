import type { Vocabulary } from '../formats/trace';

/** The measurements of one position that are too costly to take for every token. Index 0 is layer 1. */
export interface Inspection {
  position: number;
  /** KL(final ‖ layer), in nats. */
  divergence: number[];
  /** The mass that each layer gives the final layer's top tokens. */
  coverage: number[];
  /** The actual token first, then each pinned one. */
  tokens: { id: number; logprob: number[]; rank: number[] }[];
  vocabulary: Vocabulary;
}
