import { commitLayer, isPerturbed, valleyLayer } from '../metrics/valley';
import type { Layers, Token } from '../trace/schema';
import type { Reading } from './language-model';
import { lineageOf, prefixesOf, type Prefix } from './prefix';
import type { ModelPair } from './stage';
import { storedNumber } from './stored-number';
import { partAfter, partOf, thinkingField } from './thinking';
import { measuredViews } from './views';

/** The model's own numbers for one token. The first token of a text has none. */
export type Measurement = Omit<Token, 'id' | 'text' | 'origin' | 'decision'>;

/** How many of each layer's top tokens a trace keeps. */
const LAYER_TOP_COUNT = 5;
/** Enough to tell any two 32-bit entropies apart, so that the valley follows from the stored ones. */
const ENTROPY_DIGITS = 9;
/** Positions predicted at once. */
const CHUNK = 64;

/**
 * `readings` are every layer's, or only the final one's when the lens is off. The final one needs its logits,
 * or this token as its target.
 */
export function measureToken(
  id: number,
  readings: readonly Reading[],
  states: readonly Float32Array[],
  lens: boolean,
): Measurement {
  const final = readings.at(-1)!;
  const measured: Measurement = {
    logprob: logprobOf(final, id),
    rank: final.targetRank ?? rankOf(final, id),
    entropy: storedNumber(Math.max(0, final.entropy), ENTROPY_DIGITS),
    top: { ids: [...final.topIds], logprobs: topLogprobsOf(final, final.topIds.length, 7) },
  };
  if (!lens) return measured;

  const entropies = readings.map(({ entropy }) => entropy);
  const winners = readings.map(({ topIds }) => topIds[0]);
  const valley = valleyLayer(entropies);
  const pair = { final: final.topIds[0], valley: winners[valley - 1] };
  return {
    ...measured,
    valley,
    commit: commitLayer(winners),
    perturbed: isPerturbed(entropies),
    substitution: pair.final === pair.valley ? null : pair,
    layers: {
      entropy: entropies.map((entropy) => storedNumber(Math.max(0, entropy), ENTROPY_DIGITS)),
      ...geometryOf(states),
      logprob: readings.map((reading) => logprobOf(reading, id)),
      topIds: readings.map(({ topIds }) => topIds.slice(0, LAYER_TOP_COUNT)),
      topLogprobs: readings.map((reading) => topLogprobsOf(reading, LAYER_TOP_COUNT, 5)),
    },
  };
}

/** Prefers the head's own product, so that a token's number is the same wherever it shows. */
function logitOf(reading: Reading, id: number): number {
  return reading.topLogits[reading.topIds.indexOf(id)] ?? reading.logits?.[id] ?? reading.logitOf(id);
}

export function logprobOf(reading: Reading, id: number): number {
  return storedNumber(Math.min(0, logitOf(reading, id) - reading.logSumExp));
}

/** Needs the reading's logits. 1 is the top, and ties share the better rank. */
export function rankOf(reading: Reading, id: number): number {
  const logit = logitOf(reading, id);
  const rivals = reading.topIds.includes(id) ? Float32Array.from(reading.topLogits) : reading.logits!;
  const own = Math.fround(logit);
  let rank = 1;
  for (let i = 0; i < rivals.length; i++) if (rivals[i] > own) rank++;
  return rank;
}

function topLogprobsOf({ topLogits, logSumExp }: Reading, count: number, digits: number): number[] {
  return topLogits.slice(0, count).map((logit) => storedNumber(Math.min(0, logit - logSumExp), digits));
}

function geometryOf(states: readonly Float32Array[]): Pick<Layers, 'normRatio' | 'cosine'> {
  const [normRatio, cosine]: number[][] = [[], []];
  for (let layer = 1; layer < states.length; layer++) {
    const [before, after] = [states[layer - 1], states[layer]];
    let [beforeSquare, afterSquare, updateSquare, product] = [0, 0, 0, 0];
    for (let i = 0; i < after.length; i++) {
      const update = after[i] - before[i];
      beforeSquare += before[i] * before[i];
      afterSquare += after[i] * after[i];
      updateSquare += update * update;
      product += before[i] * after[i];
    }
    // A padding token's embedding can be all zeros, and then neither is defined.
    normRatio.push(beforeSquare > 0 ? storedNumber(Math.sqrt(updateSquare / beforeSquare)) : 0);
    cosine.push(storedNumber(product / Math.sqrt(beforeSquare * afterSquare)));
  }
  return { normRatio, cosine };
}

export interface MeasureOptions {
  /** The first position to measure. Default 0. */
  from?: number;
  /** Default true. */
  lens?: boolean;
  signal?: AbortSignal;
}

/**
 * Measures the tokens of a given text, in chunks, so that memory stays flat. `start` is the position of a
 * chunk's first. After an abort it throws the signal's reason.
 */
export async function* measureText(
  { model, tokenizer }: ModelPair,
  text: Prefix,
  { from = 0, lens = true, signal }: MeasureOptions = {},
): AsyncGenerator<{ start: number; measurements: Measurement[] }> {
  const lineage = lineageOf(text);
  const ids = lineage.map(({ token }) => token);
  const contextOf = windowsOver(lineage, model.context);
  const earlier = lens ? measuredViews(model).slice(0, -1) : [];
  let part = partOf(ids.slice(0, from), tokenizer);

  const measure = async (id: number, position: number): Promise<Measurement> => {
    const thinking = thinkingField(part, id, tokenizer);
    part = partAfter(part, id, tokenizer);
    if (position === 0) return thinking;
    const views = [...earlier, { layer: model.layers, target: id }];
    const { readings, states } = await model.predict({ prefix: contextOf(position), views }, signal);
    return { ...measureToken(id, readings, states, lens), ...thinking };
  };
  for (let start = from; start < ids.length; start += CHUNK) {
    const chunk = ids.slice(start, start + CHUNK);
    yield { start, measurements: await Promise.all(chunk.map((id, index) => measure(id, start + index))) };
  }
}

/**
 * Gives the prefix that predicts each position, asked in rising order. Past the context, a window slides by
 * half its length, so every token is read after at least half a context.
 */
export function windowsOver(lineage: readonly Prefix[], context: number): (position: number) => Prefix {
  const stride = Math.ceil(context / 2);
  let window = { start: 0, prefixes: lineage };
  return (position) => {
    const start = Math.max(0, Math.ceil((position - context) / stride)) * stride;
    if (start !== window.start) {
      window = {
        start,
        prefixes: prefixesOf(lineage.slice(start, start + context).map(({ token }) => token)),
      };
    }
    return window.prefixes[position - 1 - start];
  };
}

/** What to tell the user if a text of this many tokens is measured through a sliding window. */
export function windowNote(length: number, context: number): string | undefined {
  if (length <= context + 1) return undefined;
  return (
    `The text has ${length} tokens and the model reads ${context} at once, so later tokens were measured ` +
    `in a sliding window, each after at least ${Math.floor(context / 2) + 1} tokens.`
  );
}
