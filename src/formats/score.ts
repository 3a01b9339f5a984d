// What scoring a set of texts gives. Plain JSON, so that reports and the panel can show it.

/** Which way is better. `reference`: nearer to the human text's value. `none`: it only describes. */
export type Direction = 'higher' | 'lower' | 'reference' | 'none';

export interface MetricInfo {
  name: string;
  /** One line. */
  explanation: string;
  direction: Direction;
  /** A share is a fraction from 0 to 1, best shown as a percentage. */
  format: 'share' | 'number' | 'count';
}

/** 95% confidence. */
export type Interval = [low: number, high: number];

export interface ReliabilityBin {
  /** The bin holds confidences in (from, to]. */
  from: number;
  to: number;
  count: number;
  /** Means over the bin's answers. */
  confidence: number;
  accuracy: number;
}

/** What a chart draws, beside the number. */
export interface Charts {
  /** From (1, 0) to (0, 1). x is e^(−c KL(Q‖R)) with Q the generated text; y the same for the human text. */
  divergenceCurve?: [x: number, y: number][];
  /** Index 0 is K = 1, up to the fewest samples that a question has. */
  byK?: number[];
  /** The bins that hold an answer. */
  reliability?: ReliabilityBin[];
}

export interface Score extends Charts {
  /** Null if it cannot be worked out; `note` says why. */
  value: number | null;
  /** From resampling the rows of the data set. */
  interval?: Interval;
  /** The standard deviation over the seeds of an estimator that draws at random. */
  deviation?: number;
  /** How many rows of the data set it rests on. */
  rows: number;
  /** A sentence, present if the sample is too small to rank by. */
  tooSmall?: string;
  note?: string;
}

export interface Difference {
  value: number;
  interval?: Interval;
}
