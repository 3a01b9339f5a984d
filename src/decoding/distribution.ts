import { InputError } from '../common/errors';
import type { LensOutput } from './language-model';
import { atLeast, extent, highest, leading, type Extent } from './selection';
import { affine, gather, gatherIds, omit, total, weightsOf } from './vector-math';

const FLOAT_MAX = 3.4028234663852886e38;
/** Beyond this, a 32-bit log-sum-exp is too coarse to give probabilities, so it is computed again. */
const TRUSTED_LOG_SUM = 512;

let everyId = new Int32Array(0);

function idsUpTo(size: number): Int32Array {
  if (everyId.length < size) everyId = Int32Array.from({ length: size }, (_, id) => id);
  return everyId.subarray(0, size);
}

function isBounded({ min, max }: Extent): boolean {
  return min >= -FLOAT_MAX && max <= FLOAT_MAX;
}

/**
 * What stages pass on: the tokens that are still in play, with their unshifted logits. It is never empty
 * and never changes, and it holds only those tokens, so stages after a cut cost next to nothing.
 */
export class Distribution {
  /** Worked out on demand. `logSum` is the logarithm of the sum of `weights`. */
  private readonly known: { weights?: Float32Array; logSum?: number; entropy?: number; top?: number[] } = {};

  private constructor(
    /** Ascending. */
    readonly ids: Int32Array,
    /** Finite, one for each id. */
    readonly logits: Float32Array,
    /** The sum, over the cuts so far, of the logarithm of the mass that each kept. */
    public logKeptMass: number,
    private readonly range = extent(logits),
  ) {}

  /** From a logit for every token id. */
  static of(row: Float32Array): Distribution {
    const distribution = Distribution.finite(idsUpTo(row.length), row, 0);
    if (distribution) return distribution;
    throw new InputError('The model gave no finite logit. Try fp32 on the CPU, or another checkpoint.');
  }

  /** From a lens output that has its logits, reusing the sums that the model has already made. */
  static read({ logits, minLogit: min, logSumExp, entropy, topIds, topLogits }: LensOutput): Distribution {
    const distribution =
      min === undefined
        ? Distribution.of(logits!)
        : new Distribution(idsUpTo(logits!.length), logits!, 0, { min, max: topLogits[0], top: topIds[0] });
    if (Math.abs(logSumExp) < TRUSTED_LOG_SUM && distribution.size === logits!.length) {
      const logSum = Math.max(0, logSumExp - distribution.maxLogit);
      Object.assign(distribution.known, { logSum, entropy, top: topIds });
    }
    return distribution;
  }

  /** Leaves out −∞ and NaN, and caps +∞. Undefined if nothing is left. */
  private static finite(
    ids: Int32Array,
    logits: Float32Array,
    logKeptMass: number,
  ): Distribution | undefined {
    if (ids.length === 0) return undefined;
    const range = extent(logits);
    if (isBounded(range)) return new Distribution(ids, logits, logKeptMass, range);
    const live = atLeast(logits, -FLOAT_MAX);
    const capped = gather(logits, live);
    for (let i = 0; i < capped.length; i++) if (capped[i] > FLOAT_MAX) capped[i] = FLOAT_MAX;
    return Distribution.finite(gatherIds(ids, live), capped, logKeptMass);
  }

  get size(): number {
    return this.ids.length;
  }

  get topId(): number {
    return this.ids[this.range.top];
  }

  get maxLogit(): number {
    return this.logits[this.range.top];
  }

  get maxProbability(): number {
    return Math.exp(-this.logSum);
  }

  /** exp(logit − maxLogit), one for each id. */
  get weights(): Float32Array {
    return this.known.weights ?? this.adopt(weightsOf(this.logits, this.maxLogit));
  }

  /** log p = logit − maxLogit − logSum. The two are kept apart because a huge logit would swallow this. */
  get logSum(): number {
    if (this.known.logSum === undefined) void this.weights;
    return this.known.logSum!;
  }

  /** In nats. */
  get entropy(): number {
    if (this.known.entropy !== undefined) return this.known.entropy;
    const { weights, logits, maxLogit, logSum } = this;
    let shortfall = 0;
    for (let i = 0; i < logits.length; i++) shortfall += weights[i] * (maxLogit - logits[i]);
    return (this.known.entropy = logSum + shortfall * Math.exp(-logSum));
  }

  /** The token's place in `ids`, or −1 if it is cut. */
  indexOf(id: number): number {
    const { ids } = this;
    let [low, high] = [0, Math.min(id, ids.length - 1)];
    if (ids[high] === id) return high;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (ids[middle] < id) low = middle + 1;
      else high = middle;
    }
    return ids[low] === id ? low : -1;
  }

  logit(id: number): number {
    const index = this.indexOf(id);
    return index < 0 ? -Infinity : this.logits[index];
  }

  logprob(id: number): number {
    return this.logit(id) - this.maxLogit - this.logSum;
  }

  probability(id: number): number {
    return Math.exp(this.logprob(id));
  }

  /** A probability for every token id. */
  probabilities(vocabularySize: number): Float32Array {
    const { ids, weights, maxProbability } = this;
    const row = new Float32Array(vocabularySize);
    for (let i = 0; i < ids.length; i++) row[ids[i]] = weights[i] * maxProbability;
    return row;
  }

  /** The ids of the `count` likeliest tokens, likeliest first. */
  top(count: number): number[] {
    if ((this.known.top?.length ?? 0) < Math.min(count, this.size)) {
      this.known.top = highest(this.logits, count).map((index) => this.ids[index]);
    }
    return this.known.top?.slice(0, count) ?? [];
  }

  /** Cuts all but these places in `ids`, which ascend. A cut of everything keeps the top token. */
  keepIndices(indices: Int32Array): Distribution {
    if (indices.length === this.size) return this;
    if (indices.length === 0) indices = Int32Array.of(this.range.top);
    return this.cutTo(gatherIds(this.ids, indices), (row) => gather(row, indices));
  }

  keep(ids: Iterable<number>): Distribution {
    return this.keepIndices(this.indicesOf(ids));
  }

  keepTop(count: number): Distribution {
    if (count >= this.size) return this;
    return count <= 64 ? this.keep(this.top(count)) : this.keepIndices(leading(this.logits, count));
  }

  keepLogitsFrom(floor: number): Distribution {
    return this.keepIndices(atLeast(this.logits, floor));
  }

  keepProbabilitiesFrom(floor: number): Distribution {
    return this.keepLogitsFrom(this.maxLogit + (this.logSum + Math.log(floor)));
  }

  /** The shortest run of tokens, taken by falling score, that holds this much probability. */
  keepMass(mass: number, scores: Float32Array = this.logits): Distribution {
    if (mass >= 1) return this;
    const { weights, logSum } = this;
    // Without the allowance, rounding would make 0.5 + 0.3 fall short of 0.8.
    const target = mass * (1 - 1e-7) * Math.exp(logSum);
    return this.keepIndices(
      leading(scores, target, weights, scores === this.logits ? this.range : undefined),
    );
  }

  without(ids: readonly number[]): Distribution {
    const indices = [...this.indicesOf(ids)];
    if (indices.length === 0) return this;
    if (indices.length === this.size) return this.keepTop(1);
    return this.cutTo(omit(this.ids, indices), (row) => omit(row, indices));
  }

  /** One token for certain, in play or not. A pick is not a cut, so the kept mass stays. */
  only(id: number): Distribution {
    const logit = this.indexOf(id) < 0 ? 0 : this.logit(id);
    return new Distribution(Int32Array.of(id), Float32Array.of(logit), this.logKeptMass);
  }

  /** Other logits for the same ids, or for the given ones. −∞ cuts; if all are cut, the top token stays. */
  withLogits(logits: Float32Array, ids: Int32Array = this.ids): Distribution {
    return Distribution.finite(ids, logits, this.logKeptMass) ?? this.only(this.topId);
  }

  /** Like `withLogits`, from a logit for every token id. */
  withRow(row: Float32Array): Distribution {
    return this.withLogits(row, idsUpTo(row.length));
  }

  /** Changes the logits of a few tokens. */
  adjust(ids: Iterable<number>, change: (logit: number, id: number) => number): Distribution {
    let logits: Float32Array | undefined;
    for (const id of ids) {
      const index = this.indexOf(id);
      if (index >= 0) (logits ??= this.logits.slice())[index] = change(this.logits[index], id);
    }
    return logits ? this.withLogits(logits) : this;
  }

  /** Scores every token anew. Meant for after a cut. */
  rescore(score: (id: number) => number): Distribution {
    return this.withLogits(Float32Array.from(this.ids, score));
  }

  /** Zero, or a temperature so low that the logits overflow, leaves the top token. */
  atTemperature(temperature: number): Distribution {
    if (temperature === 1) return this;
    if (!(Math.abs(this.maxLogit * (1 / temperature)) < FLOAT_MAX)) return this.only(this.topId);
    return this.rescaled(0, 1 / temperature, 0);
  }

  /** The same distribution, with log-probabilities for logits. */
  normalised(): Distribution {
    const same = this.rescaled(this.maxLogit, 1, -this.logSum);
    same.known.logSum = this.logSum;
    return same;
  }

  /** (logit − origin) · factor + shift. It keeps the order, so what is known of that carries over. */
  private rescaled(origin: number, factor: number, shift: number): Distribution {
    const logits = affine(this.logits, origin, factor, shift);
    const [min, max] = affine(Float32Array.of(this.range.min, this.range.max), origin, factor, shift);
    const range = { min, max, top: this.range.top };
    if (!isBounded(range)) return this.withLogits(logits);
    const rescaled = new Distribution(this.ids, logits, this.logKeptMass, range);
    rescaled.known.top = this.known.top;
    return rescaled;
  }

  private indicesOf(ids: Iterable<number>): Int32Array {
    return Int32Array.from(new Set(ids), (id) => this.indexOf(id))
      .filter((index) => index >= 0)
      .sort();
  }

  private cutTo(ids: Int32Array, select: (row: Float32Array) => Float32Array): Distribution {
    const kept = new Distribution(ids, select(this.logits), 0);
    if (this.known.weights && kept.topId === this.topId) kept.adopt(select(this.known.weights));
    const logMass = kept.maxLogit - this.maxLogit + kept.logSum - this.logSum;
    kept.logKeptMass = this.logKeptMass + Math.min(0, logMass);
    return kept;
  }

  private adopt(weights: Float32Array): Float32Array {
    this.known.logSum = Math.log(total(weights));
    return (this.known.weights = weights);
  }
}
