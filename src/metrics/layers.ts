// One text as two models, or two lenses, read it.
import type { Layers, Token } from '../formats/trace';
import { meanOfKnown, range } from './statistics';

export const LAYER_MEASURES = ['entropy', 'logprob', 'normRatio', 'cosine'] as const;

export type LayerMeasure = (typeof LAYER_MEASURES)[number];

/** Means over the tokens that both measured. Index 0 is layer 1. */
export type LayerComparison = Record<LayerMeasure, [a: number[], b: number[]]> & {
  /** The share of the tokens at which the layer has the same top token in both. Null if a trace lacks those. */
  agreement: (number | null)[];
  /** The share at which the layer chose the same experts in both, in any order. Null for a dense layer. */
  expertAgreement: (number | null)[];
};

/** Null unless the two are the same text, with a token that both measured. */
export function compareLayers(a: readonly Token[], b: readonly Token[]): LayerComparison | null {
  if (a.length !== b.length || a.some(({ id }, at) => id !== b[at].id)) return null;
  const pairs = a.flatMap(({ layers }, at): Layers[][] =>
    layers && b[at].layers ? [[layers, b[at].layers]] : [],
  );
  if (pairs.length === 0) return null;
  const layers = range(pairs[0][0].entropy.length);
  const means = (name: LayerMeasure): [number[], number[]] => {
    const of = (side: number): number[] =>
      layers.map((layer) => meanOfKnown(pairs.map((pair) => pair[side][name][layer]))!);
    return [of(0), of(1)];
  };
  const agreement = layers.map((layer) =>
    meanOfKnown(
      pairs.map(([x, y]) => x.topIds && y.topIds && Number(x.topIds[layer][0] === y.topIds[layer][0])),
    ),
  );
  return {
    entropy: means('entropy'),
    logprob: means('logprob'),
    normRatio: means('normRatio'),
    cosine: means('cosine'),
    agreement,
    expertAgreement: layers.map((layer) =>
      meanOfKnown(pairs.map(([x, y]) => sameExperts(x.experts?.[layer], y.experts?.[layer]))),
    ),
  };
}

function sameExperts(a: readonly number[] = [], b: readonly number[] = []): number | undefined {
  if (a.length === 0 || b.length === 0) return undefined;
  return Number(a.length === b.length && a.every((expert) => b.includes(expert)));
}
