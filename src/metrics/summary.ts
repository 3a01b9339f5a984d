import type { Layers, Token } from '../formats/trace';
import { isChosen, isReply, isTemplate } from '../trace/roles';
import { meanOfKnown, range } from './statistics';

/** A run's whole text, the assistant's turns, or the tokens that a strategy or the user chose. Never the template. */
export type TokenScope = 'all' | 'replies' | 'generated';

export const IN_SCOPE: Record<TokenScope, (token: Token) => boolean> = {
  all: (token) => !isTemplate(token),
  replies: isReply,
  generated: isChosen,
};

/** Shares from 0 to 1, each among the tokens that have the measurement. Null if none has. */
export interface Rates {
  perturbed: number | null;
  substituted: number | null;
  overridden: number | null;
}

/** Index 0 is layer 1. The deviation is that of the tokens themselves: it divides by their number. */
export interface Curve {
  mean: number[];
  deviation: number[];
}

/** Its curves are empty when `tokens` is 0. */
export interface LayerProfile {
  tokens: number;
  entropy: Curve;
  normRatio: Curve;
  cosine: Curve;
  logprob: Curve;
}

export interface SubstitutionPair {
  final: number;
  valley: number;
  positions: number[];
}

export interface Summary {
  /** How many tokens are in scope, measured or not. */
  tokens: number;
  rates: Rates;
  /** The mean of the final layer's entropy minus the valley's, in nats. */
  entropyGap: number | null;
  /** How many tokens have their valley at each layer. Index 0 is layer 1. */
  valleys: number[];
  /** Commonest first, then by first position. */
  substitutions: SubstitutionPair[];
  /** Always ten: the tokens in scope, in order, cut into equal parts. */
  deciles: Rates[];
  profiles: Record<'all' | 'perturbed' | 'unperturbed', LayerProfile>;
}

/** The token at position 1 is predicted from the state at position 0, whose norms are outliers. */
export const FIRST_IN_MEANS = 2;

/** `tokens` is a run's whole text from position 0, as `tokensOf` gives it. */
export function summarize(tokens: readonly Token[], scope: TokenScope = 'all'): Summary {
  const positions = range(tokens.length).filter((position) => IN_SCOPE[scope](tokens[position]));
  const inScope = positions.map((position) => tokens[position]);
  const inMeans = positions
    .filter((position) => position >= FIRST_IN_MEANS)
    .map((position) => tokens[position]);
  const tenth = (index: number): number => Math.ceil((index * inScope.length) / 10);
  return {
    tokens: inScope.length,
    rates: ratesOf(inScope),
    entropyGap: meanOfKnown(inMeans.map(entropyGapOf)),
    valleys: valleyHistogram(inScope),
    substitutions: substitutionPairs(tokens, positions),
    deciles: range(10).map((index) => ratesOf(inScope.slice(tenth(index), tenth(index + 1)))),
    profiles: {
      all: profileOf(inMeans),
      perturbed: profileOf(inMeans.filter((token) => token.perturbed === true)),
      unperturbed: profileOf(inMeans.filter((token) => token.perturbed === false)),
    },
  };
}

/** The curves of a stretch of tokens that begins at position `start`. */
export function profileOver(tokens: readonly Token[], start: number): LayerProfile {
  return profileOf(tokens.slice(Math.max(0, FIRST_IN_MEANS - start)));
}

/** The final layer's entropy. A minimal trace has it only among the layers. */
export function entropyOf(token: Token): number | undefined {
  return token.entropy ?? token.layers?.entropy.at(-1);
}

export function entropyGapOf({ layers, valley }: Token): number | undefined {
  const atValley = valley === undefined ? undefined : layers?.entropy[valley - 1];
  return atValley === undefined ? undefined : layers!.entropy.at(-1)! - atValley;
}

/** Undefined unless a strategy chose the token. A token that ties with the top one is no override. */
function isOverridden({ origin, rank }: Token): boolean | undefined {
  return origin === 'generated' && rank !== undefined ? rank > 1 : undefined;
}

export function ratesOf(tokens: readonly Token[]): Rates {
  const share = (test: (token: Token) => boolean | undefined): number | null =>
    meanOfKnown(tokens.map(test).map((flag) => (flag === undefined ? flag : Number(flag))));
  return {
    perturbed: share((token) => token.perturbed),
    substituted: share(({ substitution }) =>
      substitution === undefined ? undefined : substitution !== null,
    ),
    overridden: share(isOverridden),
  };
}

function valleyHistogram(tokens: readonly Token[]): number[] {
  const counts = new Array<number>(layersOf(tokens)[0]?.entropy.length ?? 0).fill(0);
  for (const { valley } of tokens) {
    if (valley !== undefined && valley <= counts.length) counts[valley - 1]++;
  }
  return counts;
}

function substitutionPairs(tokens: readonly Token[], positions: readonly number[]): SubstitutionPair[] {
  const pairs = new Map<string, SubstitutionPair>();
  for (const position of positions) {
    const { substitution } = tokens[position];
    if (!substitution) continue;
    const { final, valley } = substitution;
    const key = `${final} ${valley}`;
    if (!pairs.has(key)) pairs.set(key, { final, valley, positions: [] });
    pairs.get(key)!.positions.push(position);
  }
  return [...pairs.values()].sort((a, b) => b.positions.length - a.positions.length);
}

function layersOf(tokens: readonly Token[]): Layers[] {
  return tokens.map((token) => token.layers).filter((layers): layers is Layers => !!layers?.entropy.length);
}

function profileOf(tokens: readonly Token[]): LayerProfile {
  const measured = layersOf(tokens);
  return {
    tokens: measured.length,
    entropy: curveOf(measured.map((layers) => layers.entropy)),
    normRatio: curveOf(measured.map((layers) => layers.normRatio)),
    cosine: curveOf(measured.map((layers) => layers.cosine)),
    logprob: curveOf(measured.map((layers) => layers.logprob)),
  };
}

/** Welford's method, a row at a time. Rows of another depth, as from another model, are left out. */
function curveOf(rows: readonly number[][]): Curve {
  const depth = rows[0]?.length ?? 0;
  const means = new Float64Array(depth);
  const squares = new Float64Array(depth);
  let count = 0;
  for (const row of rows) {
    if (row.length !== depth) continue;
    count++;
    for (let layer = 0; layer < depth; layer++) {
      const offset = row[layer] - means[layer];
      means[layer] += offset / count;
      squares[layer] += offset * (row[layer] - means[layer]);
    }
  }
  return { mean: [...means], deviation: [...squares].map((total) => Math.sqrt(total / count)) };
}
