import { isSameRevision } from '../common/revision';
import { PRECISIONS } from '../common/settings';
import type { ModelInfo, Vocabulary } from '../formats/trace';

/** The measurements of one position that are too costly to take for every token. Index 0 is layer 1. */
export interface Inspection {
  position: number;
  /** KL(final ‖ layer), in nats. */
  divergence: number[];
  /** The mass that each layer gives the final layer's top tokens. */
  coverage: number[];
  /** The actual token first, then each pin that was not refused. */
  tokens: { id: number; logprob: number[]; rank: number[] }[];
  vocabulary: Vocabulary;
  /** The pins that are not one token of the model's, each with the reason. Absent if there are none. */
  refused?: { pin: number | string; reason: string }[];
}

/**
 * Whether the model in memory is the one that measured a run, on any device and under any name. A folder whose
 * files have changed is still that model, so that the user is told of the change.
 */
export function isLoadedFor(loaded: ModelInfo | null | undefined, traced: ModelInfo): boolean {
  if (!loaded || (loaded.id !== traced.id && !isSameRevision(loaded, traced))) return false;
  // A trace from another program may name a precision that we do not have.
  return loaded.precision === traced.precision || !PRECISIONS.some((name) => name === traced.precision);
}
