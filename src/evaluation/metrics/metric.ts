import type { ProgressOptions } from '../../common/progress';
import type { ModelAndTokenizer } from '../../decoding/language-model';
import type { Strategy } from '../../decoding/strategy';
import type { Tokenizer } from '../../decoding/tokenizer';
import type { MetricSettings } from '../../formats/metric-settings';
import type { Charts, MetricInfo, Score } from '../../formats/score';
import type { Finish, Token } from '../../formats/trace';
import type { Encoder } from '../../model/encoder/load';
import type { GoldFields } from '../gold-answers';

export type Need =
  /** `Sample.reference`, and the human texts measured as a group of their own. */
  | 'reference'
  /** `Sample.answer`. */
  | 'answer'
  /** `MeasureContext.tokenizer`, unless the units are words. */
  | 'tokenizer'
  /** `Sample.tokens`, with the model's own numbers. */
  | 'tokens'
  /** The same, with the lens on. */
  | 'lens'
  /** `Sample.finish`. */
  | 'finish'
  /** `MeasureContext.strategy`: the model under the strategy, to run over the human text. */
  | 'model'
  /** `MeasureContext.scorer`. */
  | 'scorer'
  /** `MeasureContext.embedder`. */
  | 'features'
  /** `MeasureContext.encoder`. */
  | 'encoder'
  /** The greedy strategy's group. */
  | 'greedy';

/** One text to measure: a generated one, or a human one. */
export interface Sample extends GoldFields {
  /** The row of the data set. Samples of one row are resampled together. */
  row: number;
  /** Numbers the samples of a row from 0. Work that is the same for all of them is done for the first. */
  index: number;
  seed: number;
  /** May be empty. */
  prompt: string;
  /** The continuation alone. */
  text: string;
  reference?: string;
  /** Only the text before the first of these is graded. */
  stop?: readonly string[];
  /** What the model read, if that is not simply the prompt's tokens, as under a chat template. */
  promptIds?: readonly number[];
  /** The continuation's tokens, as decoded or measured. An end token may be the last. */
  tokens?: readonly Token[];
  /** The same tokens' ids, for when only those were kept: a sampled text may tokenise differently. */
  ids?: readonly number[];
  /** Whether the last of them is inside <think>. */
  thinking?: boolean;
  finish?: Finish;
}

/** Only those that `needsOf` calls for have to be there. A measure that lacks its own stores nothing. */
export interface MeasureContext {
  settings: MetricSettings;
  /** The generating model's. */
  tokenizer?: Tokenizer;
  strategy?: Strategy;
  scorer?: ModelAndTokenizer;
  embedder?: ModelAndTokenizer;
  encoder?: Encoder;
  signal?: AbortSignal;
}

/** Work on one sample. Its result is JSON with finite numbers, stored under its name. */
export interface Measure<Value = unknown> {
  name: string;
  needs: readonly Need[];
  /** Undefined if it does not apply to this sample. */
  take(sample: Sample, measuring: MeasureContext): Value | undefined | Promise<Value | undefined>;
}

/** By measure. Those of two calls for one sample may be merged with a spread. */
export type Measurements = Record<string, unknown>;

export interface Measured {
  row: number;
  measurements: Measurements;
}

export interface ScoreContext extends ProgressOptions {
  settings: MetricSettings;
  /** The human texts, each measured as a sample whose `text` is the reference. */
  reference?: readonly Measured[];
  /** The same model's answers under `greedy`. */
  greedy?: readonly Measured[];
}

/** A stored value, with its row's place among the weights. */
export interface StoredMeasurement<Value> {
  slot: number;
  value: Value;
}

/** One strategy's stored values, as a metric sees them. */
export interface Corpus extends ProgressOptions {
  settings: MetricSettings;
  /** The weights under which each row counts once. */
  everyRow: Uint8Array;
  /** In order of row. Samples for which the measure stored nothing are left out. */
  entries<Value>(measure: Measure<Value>, group?: 'reference' | 'greedy'): StoredMeasurement<Value>[];
  /** Work that the metrics which give the same key have in common. */
  once<Result>(key: string, make: () => Result): Result;
}

export interface Estimator {
  /** The metric when each slot's row counts this many times. `draw` numbers the resamples from 0. */
  statistic: (weights: Uint8Array, draw?: number) => number | null;
  /**
   * `bootstrap`, the default, gives percentiles. `shifted` moves them onto the estimate, for a statistic that
   * resampling biases. `halves` also draws without replacement, for one that counts distinct things.
   */
  resampling?: 'bootstrap' | 'shifted' | 'halves';
  /**
   * Each text is scored against the others, and a resample changes only the first of those two roles. As for a
   * U-statistic, the true spread is up to twice what it shows, so the interval is doubled.
   */
  mutual?: boolean;
  /** Goes into the score as it is. */
  details?: Charts & Pick<Score, 'deviation' | 'note'>;
}

export interface Metric extends MetricInfo {
  measure: Measure;
  /** Beside those of its measure. */
  needs?: readonly Need[];
  /** What a moved interval is kept within: by default from 0, and for a share up to 1. */
  bounds?: readonly [number, number];
  /** Below this many rows it is flagged. Default 30. */
  minimumRows?: number;
  /** Called with at least one entry. A string says why there is no value. */
  estimate(corpus: Corpus): Estimator | string | Promise<Estimator | string>;
}

/** Metrics whose names follow a pattern, such as pass@K. */
export interface MetricFamily {
  /** As the docs list it. */
  pattern: string;
  /** A name that matches, for lists and completion. */
  example: string;
  /** Undefined if the name is another family's. One name may stand for several metrics. */
  match(name: string): Metric[] | undefined;
}

/** The family of a name that ends in a whole number from 1, such as `numbered('pass@K', 4, …)`. */
export function numbered(
  pattern: string,
  example: number,
  make: (n: number, name: string) => Metric,
): MetricFamily {
  const stem = pattern.slice(0, -1);
  return {
    pattern,
    example: `${stem}${example}`,
    match(name) {
      const digits = name.slice(stem.length);
      return name.startsWith(stem) && /^[1-9]\d{0,3}$/.test(digits)
        ? [make(Number(digits), name)]
        : undefined;
    },
  };
}
