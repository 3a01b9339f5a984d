import type { Run, Span, Token, Trace } from '../formats/trace';
import { isSameEdits } from '../trace/edits';
import { isSameReader, modelOf, tokensOf } from '../trace/runs';
import { compareTopTokens, firstDivergence, type Divergence, type TopTokenComparison } from './divergence';
import type { FigureName } from './glossary';
import { roundingWarning } from './rounding';
import { turnTextsOf } from './turn-texts';
import { diversityCounts, diversityFromCounts, seqRep } from './repetition';
import { meanOfKnown, range, sum } from './statistics';
import { comparableStretches, countedAmong, writerOf } from './stretches';
import { entropyOf, profileOver, ratesOf } from './summary';
import { commonSuffixLength } from './token-diff';

/** The total log-probability, in each branch, of the text that was kept after a replaced span. */
export interface SuffixChange {
  tokens: number;
  a: number;
  b: number;
  /** b − a, in nats. */
  change: number;
}

export interface PairComparison {
  divergence: Divergence | null;
  suffix: SuffixChange | null;
  topTokens: TopTokenComparison | null;
  /** Present if the two differ by rounding where they should agree. */
  warning?: string;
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
  /** The part of the run's whole text that is compared. */
  stretch: Span;
  /** The tokens there that the figures cover, and their positions. A chat's prompts and template are left out. */
  tokens: Token[];
  positions: number[];
  /** The text of those tokens. Each turn of a chat begins a line. */
  text: string;
  /** Null where unmeasured. `suffixChange` is against the first row. */
  figures: Record<ComparisonFigure, number | null>;
}

export function comparePair(trace: Trace, a: Run, b: Run): PairComparison {
  const [textA, textB] = [tokensOf(trace, a), tokensOf(trace, b)];
  const divergence = firstDivergence(trace, a, b);
  const position = textA.findIndex((token, at) => token !== textB[at] && token.layers);
  const isSharedContext = position >= 0 && position <= (divergence?.position ?? position);
  const warning = isSharedContext ? unequalTwins(trace, [a, b], position) : undefined;
  return {
    divergence,
    suffix: suffixChange(textA, textB),
    topTokens: compareTopTokens(trace, a, b),
    ...(warning && { warning }),
  };
}

/** Both runs measured this position after the same tokens. An older release may have rounded one's weights otherwise. */
function unequalTwins(trace: Trace, runs: readonly Run[], position: number): string | undefined {
  const [a, b] = runs.map((run) => writerOf(trace, run, position));
  if (!isSameReader(modelOf(trace, a), modelOf(trace, b)) || !isSameEdits(a.edits, b.edits)) return undefined;
  const [own, other] = runs.map((run) => tokensOf(trace, run).at(position)?.layers?.entropy);
  const subject = `After the same tokens, the entropies of ${a.id} and ${b.id} at position ${position} differ`;
  return roundingWarning(subject, modelOf(trace, a), own, other);
}

export function comparisonTable(trace: Trace, runs: readonly Run[]): ComparisonRow[] {
  const texts = runs.map((run) => tokensOf(trace, run));
  const isCounted = countedAmong(trace, runs);
  return comparableStretches(trace, runs).map((stretch, index) => {
    const positions = range(stretch.end)
      .slice(stretch.start)
      .filter((position) => isCounted(texts[index][position], position));
    const tokens = positions.map((position) => texts[index][position]);
    const text = turnTextsOf(tokens)
      .map((turnText) => turnText.text)
      .join('\n');
    const ids = tokens.map((token) => token.id);
    const figures = {
      tokens: tokens.length,
      meanLogprob: meanOfKnown(tokens.map((token) => token.logprob)),
      meanEntropy: meanOfKnown(tokens.map(entropyOf)),
      ...ratesOf(tokens),
      seqRep4: seqRep(ids, 4),
      diversity: diversityFromCounts(diversityCounts(text)),
      suffixChange: index === 0 ? null : (suffixChange(texts[0], texts[index])?.change ?? null),
      speed: runs[index].tokensPerSecond ?? null,
    };
    return { run: runs[index], stretch, tokens, positions, text, figures };
  });
}

/** The final layer's entropy at each position that the row's figures cover. */
export function entropyPoints({ tokens, positions }: ComparisonRow): { x: number; y: number }[] {
  return tokens.flatMap((token, index) => {
    const y = entropyOf(token);
    return y === undefined ? [] : [{ x: positions[index], y }];
  });
}

/** The mean entropy of those tokens at each layer. Index 0 is layer 1. */
export function meanEntropies({ tokens, positions }: ComparisonRow): number[] {
  return profileOver(tokens, positions[0] ?? 0).entropy.mean;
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
