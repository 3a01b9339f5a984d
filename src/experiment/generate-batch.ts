import { mapConcurrent } from '../common/concurrency';
import { decode, type Decoded } from '../decoding/decode';
import { prefixesOf } from '../decoding/prefix';
import type { Strategy } from '../decoding/strategy';
import type { Batch } from './batches';

export interface GenerationOptions {
  promptOf: (row: number) => readonly number[];
  maxTokens: number;
  stop?: readonly string[];
  /** Measure every layer. A strategy that reads layers gets them either way. */
  lens: boolean;
  signal?: AbortSignal;
  /** Hears of each step towards a sample's `maxTokens`, and of the steps that an early end spares. */
  onSteps?: (steps: number) => void;
}

/** The batch's sequences, in its order. They share their forward passes. */
export function generateBatch(
  strategy: Strategy,
  { draws, concurrency }: Batch,
  writing: GenerationOptions,
): Promise<Decoded[]> {
  const { promptOf, maxTokens, stop, lens, onSteps } = writing;
  const onToken = (): void => onSteps?.(1);
  return mapConcurrent(draws, concurrency, writing.signal, async (draw, signal) => {
    const prefix = prefixesOf(promptOf(draw.row)).at(-1)!;
    const decoded = await decode(strategy, { prefix, maxTokens, stop, lens, signal, onToken, ...draw });
    signal.throwIfAborted();
    onSteps?.(maxTokens - decoded.tokens.length);
    return decoded;
  });
}
