import type { Layers, Token } from '../formats/trace';
import { commitLayer, isPerturbed, valleyLayer } from '../metrics/valley';
import type { Routing } from './activations';
import type { LanguageModel, LensOutput, ModelAndTokenizer, Prediction } from './language-model';
import { measuredLayers } from './lens-plan';
import { lineageOf, prefixesOf, type Prefix } from './prefix';
import { phaseAfter, phaseOf, thinkingField } from './thinking';

/** The model's own numbers for one token. The first token of a text has none. */
export type Measurement = Omit<Token, 'id' | 'text' | 'origin' | 'role' | 'turn' | 'decision'>;

/** How many of each layer's top tokens a trace keeps. */
const LAYER_TOP_COUNT = 5;
const LAYER_TOP_DIGITS = 5;
/** Enough to tell any two 32-bit entropies apart, so that the valley follows from the stored ones. */
const ENTROPY_DIGITS = 9;
/** A token of a large mixture has hundreds of weights. */
const EXPERT_WEIGHT_DIGITS = 3;
/** Positions predicted at once. */
const CHUNK = 64;

/**
 * `lensOutputs` are every layer's, or only the final one's when the lens is off. The final one needs its logits,
 * or this token as its target.
 */
export function measureToken(
  id: number,
  lensOutputs: readonly LensOutput[],
  { states, routing }: Pick<Prediction, 'states' | 'routing'>,
  lens: boolean,
): Measurement {
  const final = lensOutputs.at(-1)!;
  const measured: Measurement = {
    logprob: logprobOf(final, id),
    rank: final.targetRank ?? rankOf(final, id),
    entropy: storedEntropy(final.entropy),
    top: { ids: [...final.topIds], logprobs: topLogprobsOf(final, final.topIds.length, 7) },
  };
  if (!lens) return measured;
  const rows = lensOutputs.map((lensOutput) => rowOf(lensOutput, id));
  return { ...measured, ...layerFields(rows, { states, routing }) };
}

/**
 * Gives a token the numbers that it lacks. Those that it has of the final layer stay, and become its last layer's,
 * because a strategy's decision was made from them. `context` is null for a text's first token.
 */
export async function completeToken(
  model: LanguageModel,
  token: Token,
  context: Prefix | null,
  lens: boolean,
  signal?: AbortSignal,
): Promise<Token> {
  if (!context) return token;
  const { id, logprob, entropy, top } = token;
  const lensRequests = lens ? measuredLayers(model).slice(0, -1) : [];
  const hasFinal = logprob !== undefined && entropy !== undefined && top !== undefined;
  if (!hasFinal) lensRequests.push({ layer: model.layers, target: id });
  const prediction = await model.predict({ prefix: context, lensRequests }, signal);
  if (!hasFinal) return { ...token, ...measureToken(id, prediction.lensOutputs, prediction, lens) };
  if (!lens) return token;
  const final: LayerRow = {
    entropy,
    logprob,
    topIds: top.ids.slice(0, LAYER_TOP_COUNT),
    topLogprobs: top.logprobs.slice(0, LAYER_TOP_COUNT).map((value) => storedNumber(value, LAYER_TOP_DIGITS)),
  };
  // Rounded like the final layer's, so that an equal entropy stays equal.
  const earlier = prediction.lensOutputs.map((lensOutput) => ({
    ...rowOf(lensOutput, id),
    entropy: storedEntropy(lensOutput.entropy),
  }));
  return { ...token, ...layerFields([...earlier, final], prediction) };
}

/** What one layer says of a token. */
interface LayerRow {
  entropy: number;
  logprob: number;
  topIds: number[];
  topLogprobs: number[];
}

function rowOf(lensOutput: LensOutput, id: number): LayerRow {
  return {
    entropy: lensOutput.entropy,
    logprob: logprobOf(lensOutput, id),
    topIds: lensOutput.topIds.slice(0, LAYER_TOP_COUNT),
    topLogprobs: topLogprobsOf(lensOutput, LAYER_TOP_COUNT, LAYER_TOP_DIGITS),
  };
}

function layerFields(
  rows: readonly LayerRow[],
  { states, routing }: Pick<Prediction, 'states' | 'routing'>,
): Measurement {
  const entropies = rows.map(({ entropy }) => entropy);
  const winners = rows.map(({ topIds }) => topIds[0]);
  const valley = valleyLayer(entropies);
  const pair = { final: winners.at(-1)!, valley: winners[valley - 1] };
  return {
    valley,
    commit: commitLayer(winners),
    perturbed: isPerturbed(entropies),
    substitution: pair.final === pair.valley ? null : pair,
    layers: {
      entropy: entropies.map(storedEntropy),
      ...geometryOf(states),
      logprob: rows.map(({ logprob }) => logprob),
      topIds: rows.map(({ topIds }) => topIds),
      topLogprobs: rows.map(({ topLogprobs }) => topLogprobs),
      ...(routing?.some(Boolean) && expertsOf(routing)),
    },
  };
}

function storedEntropy(entropy: number): number {
  return storedNumber(Math.max(0, entropy), ENTROPY_DIGITS);
}

/** Prefers the head's own product, so that a token's number is the same wherever it shows. */
function logitOf(lensOutput: LensOutput, id: number): number {
  return (
    lensOutput.topLogits[lensOutput.topIds.indexOf(id)] ?? lensOutput.logits?.[id] ?? lensOutput.logitOf(id)
  );
}

export function logprobOf(lensOutput: LensOutput, id: number): number {
  return storedNumber(Math.min(0, logitOf(lensOutput, id) - lensOutput.logSumExp));
}

/** Needs the output's logits. 1 is the top, and ties share the better rank. */
export function rankOf(lensOutput: LensOutput, id: number): number {
  const logit = logitOf(lensOutput, id);
  const rivals = lensOutput.topIds.includes(id)
    ? Float32Array.from(lensOutput.topLogits)
    : lensOutput.logits!;
  const own = Math.fround(logit);
  let rank = 1;
  for (let i = 0; i < rivals.length; i++) if (rivals[i] > own) rank++;
  return rank;
}

function topLogprobsOf({ topLogits, logSumExp }: LensOutput, count: number, digits: number): number[] {
  return topLogits.slice(0, count).map((logit) => storedNumber(Math.min(0, logit - logSumExp), digits));
}

function expertsOf(routing: readonly (Routing | null)[]): Pick<Layers, 'experts' | 'expertWeights'> {
  return {
    experts: routing.map((choice) => [...(choice?.experts ?? [])]),
    expertWeights: routing.map((choice) =>
      (choice?.weights ?? []).map((weight) => storedNumber(weight, EXPERT_WEIGHT_DIGITS)),
    ),
  };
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

export interface MeasureTextOptions {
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
  { model, tokenizer }: ModelAndTokenizer,
  text: Prefix,
  { from = 0, lens = true, signal }: MeasureTextOptions = {},
): AsyncGenerator<{ start: number; measurements: Measurement[] }> {
  const lineage = lineageOf(text);
  const ids = lineage.map(({ token }) => token);
  const contextOf = windowsOver(lineage, model.context);
  const earlier = lens ? measuredLayers(model).slice(0, -1) : [];
  let phase = phaseOf(ids.slice(0, from), tokenizer);

  const measure = async (id: number, position: number): Promise<Measurement> => {
    const before = phase;
    phase = phaseAfter(phase, id, tokenizer, ids, position);
    const thinking = thinkingField(before, phase);
    if (position === 0) return thinking;
    const lensRequests = [...earlier, { layer: model.layers, target: id }];
    const prediction = await model.predict({ prefix: contextOf(position), lensRequests }, signal);
    return { ...measureToken(id, prediction.lensOutputs, prediction, lens), ...thinking };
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

/** Stands in for an infinity, which JSON cannot hold. */
const HUGE = 1e38;

/** A number as a trace stores it: finite, and without the digits that a 32-bit model never had. */
export function storedNumber(value: number, digits = 7): number {
  if (Number.isNaN(value)) return 0;
  return Number(Math.min(HUGE, Math.max(-HUGE, value)).toPrecision(digits));
}
