import type { Run, Span, Token, Trace } from '../formats/trace';
import { textOf, tokensOf } from '../trace/runs';
import { firstDivergence, type Divergence } from './divergence';
import type { FigureName } from './glossary';
import { diversityCounts, diversityFromCounts, seqRep } from './repetition';
import { meanOfKnown, sum } from './statistics';
import { comparableStretches } from './stretches';
import { entropyOf, ratesOf } from './summary';
import { commonSuffixLength, diffTokens, type Hunk } from './token-diff';

/** The total log-probability, in each branch, of the text that was kept after a replaced span. */
export interface SuffixChange {
  tokens: number;
  a: number;
  b: number;
  /** b − a, in nats. */
  change: number;
}

export interface PairComparison {
  /** Over both whole texts. */
  diff: Hunk[];
  divergence: Divergence | null;
  suffix: SuffixChange | null;
}

/** The table's columns in order. The glossary has each one's heading, format and explanation. */
export const COMPARISON_FIGURES = [
  'tokens',
  'meanLogprob',
  'meanEntropy',
  'perturbed',
  'substituted',
  'overridden',
  'seqRep4',
  'diversity',
  'suffixChange',
  'speed',
] as const satisfies readonly FigureName[];

export type ComparisonFigure = (typeof COMPARISON_FIGURES)[number];

export interface ComparisonRow {
  run: Run;
  /** The positions in the run's whole text that the figures cover, and the tokens there. */
  stretch: Span;
  tokens: Token[];
  /** Null where unmeasured. `suffixChange` is against the first row. */
  figures: Record<ComparisonFigure, number | null>;
}

export function comparePair(trace: Trace, a: Run, b: Run): PairComparison {
  const [textA, textB] = [tokensOf(trace, a), tokensOf(trace, b)];
  return {
    diff: diffTokens(textA, textB),
    divergence: firstDivergence(trace, a, b),
    suffix: suffixChange(textA, textB),
  };
}

export function comparisonTable(trace: Trace, runs: readonly Run[]): ComparisonRow[] {
  const texts = runs.map((run) => tokensOf(trace, run));
  return comparableStretches(trace, runs).map((stretch, index) => {
    const tokens = texts[index].slice(stretch.start, stretch.end);
    const ids = tokens.map((token) => token.id);
    const figures = {
      tokens: tokens.length,
      meanLogprob: meanOfKnown(tokens.map((token) => token.logprob)),
      meanEntropy: meanOfKnown(tokens.map(entropyOf)),
      ...ratesOf(tokens),
      seqRep4: seqRep(ids, 4),
      diversity: diversityFromCounts(diversityCounts(textOf(tokens))),
      suffixChange: index === 0 ? null : (suffixChange(texts[0], texts[index])?.change ?? null),
      speed: runs[index].tokensPerSecond ?? null,
    };
    return { run: runs[index], stretch, tokens, figures };
  });
}

/** Null unless both texts end in the same scored tokens, which at least one of them kept. */
export function suffixChange(a: readonly Token[], b: readonly Token[]): SuffixChange | null {
  const shared = commonSuffixLength(a, b);
  const logprobs: [number, number][] = [];
  for (let back = 1; back <= shared; back++) {
    const [inA, inB] = [a[a.length - back], b[b.length - back]];
    if (inA.origin !== 'kept' && inB.origin !== 'kept') break;
    if (inA.logprob === undefined || inB.logprob === undefined) break;
    logprobs.push([inA.logprob, inB.logprob]);
  }
  if (logprobs.length === 0) return null;
  const [totalA, totalB] = [0, 1].map((side) => sum(logprobs.map((pair) => pair[side])));
  return { tokens: logprobs.length, a: totalA, b: totalB, change: totalB - totalA };
}
