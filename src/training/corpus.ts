// From texts to the frozen model's states, which are computed once and then reused by every update.
import { InputError } from '../common/errors';
import { prefixesOf } from '../decoding/prefix';
import { range } from '../metrics/statistics';
import { rowOf, stack } from '../model/runtime/matmul';
import { availableMemory } from '../model/runtime/memory';
import type { Split, TrainingContext } from './context';
import { randomFor, shuffled } from './random';

/** The residual stream at one token, ending with the last state. Earlier layers may be left out. */
export type States = readonly Float32Array[];

/** A text, or a part of a long one, that the model reads from position 0. */
export interface TextChunk {
  ids: readonly number[];
  /** Whether the text ends with it. */
  ends: boolean;
  /** One for each token. */
  states: States[];
}

const MAX_PASSAGE = 512;
/** Tokens held out for each one trained on. */
const HELD_OUT_TOKENS = 1 / 8;

/** Whole texts go to one side, and a text that occurs twice counts once, so that nothing leaks. */
export function splitTexts(texts: readonly string[], share: number, seed: number): Split<string[]> {
  const distinct = shuffled([...new Set(texts.filter((text) => /\S/.test(text)))], randomFor(seed, 'split'));
  if (distinct.length < 2)
    throw new InputError('A fit needs two different texts or more, to hold one out. Give one text a row.');
  const count = Math.min(distinct.length - 1, Math.ceil(share * distinct.length));
  return { heldOut: distinct.slice(0, count), training: distinct.slice(count) };
}

/**
 * Reads about `tokens` of the training texts and some held-out ones, and keeps the last `depth` states.
 * `more` counts the vectors of a state's length that the caller will hold beside those of so many tokens.
 */
export async function readChunks(
  context: TrainingContext,
  tokens: number,
  depth: number,
  more: (tokens: number) => number,
): Promise<Split<TextChunk[]>> {
  const { model, texts, source, callbacks } = context;
  const training = cutChunks(context, texts.training, tokens);
  const heldOut = cutChunks(context, texts.heldOut, Math.ceil(HELD_OUT_TOKENS * tokens));
  const total = countTokens(training) + countTokens(heldOut);
  const [needed, free] = [4 * (total * depth + more(total)) * source.architecture.hidden, availableMemory()];
  if (needed > free) {
    const [wanted, left] = [needed, free].map((bytes) => `${(bytes / 1e9).toFixed(1)} GB`);
    throw new InputError(
      `A fit on ${total} tokens takes ${wanted}, and ${left} is free. Use fewer tokens, or a smaller model.`,
    );
  }

  let done = 0;
  for (const chunk of [...training, ...heldOut]) {
    callbacks.progress?.({ message: 'Reading the texts', done, total });
    const predictions = await Promise.all(
      prefixesOf(chunk.ids).map((prefix) => model.predict({ prefix, lensRequests: [] }, callbacks.signal)),
    );
    // A copy, since a state holds on to all the layers of its token; and one, to spare the garbage collector.
    const kept = stack(predictions.flatMap(({ states }) => states.slice(-depth)));
    chunk.states = predictions.map((_, at) => range(depth).map((layer) => rowOf(kept, at * depth + layer)));
    done += chunk.ids.length;
  }
  return { training, heldOut };
}

export function countTokens(chunks: readonly Pick<TextChunk, 'ids'>[]): number {
  return chunks.reduce((total, { ids }) => total + ids.length, 0);
}

function cutChunks(
  { model, tokenizer }: TrainingContext,
  texts: readonly string[],
  tokens: number,
): TextChunk[] {
  const size = Math.min(MAX_PASSAGE, model.context);
  const chunks: TextChunk[] = [];
  let left = tokens;
  for (let index = 0; index < texts.length && left > 0; index++) {
    const all = tokenizer.encode(texts[index]).map(({ id }) => id);
    for (let start = 0; start < all.length - 1 && left > 0; start += size) {
      const ids = all.slice(start, start + size);
      chunks.push({ ids, ends: start + size >= all.length, states: [] });
      left -= ids.length;
    }
  }
  if (chunks.length > 0) return chunks;
  throw new InputError(
    'The texts are too short: a fit needs some of two tokens or more. Choose another column.',
  );
}
