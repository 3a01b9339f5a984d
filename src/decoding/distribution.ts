import { InputError } from '../trace/errors';
import type { Reading } from './language-model';
import { atLeast, highest, leading } from './selection';

const FLOAT_MAX = 3.4028234663852886e38;
/** Beyond this, a 32-bit log-sum-exp is too coarse to give probabilities, so it is computed again. */
const TRUSTED_LOG_SUM = 512;

let everyId = new Int32Array(0);

function idsUpTo(size: number): Int32Array {
  if (everyId.length < size) everyId = Int32Array.from({ length: size }, (_, id) => id);
  return everyId.subarray(0, size);
}

/**
 * What stages pass on: the tokens that are still in play, with their unshifted logits. It is never empty
 * and never changes, and it holds only those tokens, so stages after a cut cost next to nothing.
 */
export class Distribution {
  /** The likeliest token's place in `ids` and `logits`. */
  private readonly topIndex: number;
  /** Worked out on demand. `logSum` is the logarithm of the sum of `weights`. */
  private readonly known: { weights?: Float32Array; logSum?: number; entropy?: number; top?: number[] } = {};

  private constructor(
    /** Ascending. */
    readonly ids: Int32Array,
    /** Finite, one for each id. */
    readonly logits: Float32Array,
    /** The sum, over the cuts so far, of the logarithm of the mass that each kept. */
    public logKeptMass: number,
  ) {
    this.topIndex = highest(logits, 1)[0];
  }

  /** From a logit for every token id. */
  static of(row: Float32Array): Distribution {
    const distribution = Distribution.finite(idsUpTo(row.length), row, 0);
    if (distribution) return distribution;
    throw new InputError('The model gave no finite logit. Try fp32 on the CPU, or another checkpoint.');
  }

  /** From a reading that has its logits, reusing the sums that the model has already made. */
  static read({ logits, logSumExp, entropy, topIds }: Reading): Distribution {
    const distribution = Distribution.of(logits!);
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
    let total = 0;
    for (let i = 0; i < logits.length; i++) total += logits[i];
    if (Number.isFinite(total))
      return ids.length > 0 ? new Distribution(ids, logits, logKeptMass) : undefined;
    const live = atLeast(logits, -FLOAT_MAX);
    const capped = gather(logits, live);
    for (let i = 0; i < capped.length; i++) if (capped[i] > FLOAT_MAX) capped[i] = FLOAT_MAX;
    return Distribution.finite(gatherIds(ids, live), capped, logKeptMass);
  }

  get size(): number {
    return this.ids.length;
  }

  get topId(): number {
    return this.ids[this.topIndex];
  }

  get maxLogit(): number {
    return this.logits[this.topIndex];
  }

  get maxProbability(): number {
    return Math.exp(-this.logSum);
  }

  /** exp(logit − maxLogit), one for each id. */
  get weights(): Float32Array {
    if (this.known.weights) return this.known.weights;
    const { logits, maxLogit } = this;
    const weights = new Float32Array(logits.length);
    for (let i = 0; i < logits.length; i++) weights[i] = Math.exp(logits[i] - maxLogit);
    return this.adopt(weights);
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
    let total = 0;
    for (let i = 0; i < logits.length; i++) total += weights[i] * (maxLogit - logits[i]);
    return (this.known.entropy = logSum + total * Math.exp(-logSum));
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
    if (indices.length === 0) indices = Int32Array.of(this.topIndex);
    const kept = new Distribution(gatherIds(this.ids, indices), gather(this.logits, indices), 0);
    if (this.known.weights && kept.topId === this.topId) kept.adopt(gather(this.known.weights, indices));
    const logMass = kept.maxLogit - this.maxLogit + kept.logSum - this.logSum;
    kept.logKeptMass = this.logKeptMass + Math.min(0, logMass);
    return kept;
  }

  keep(ids: Iterable<number>): Distribution {
    const indices = Int32Array.from(new Set(ids), (id) => this.indexOf(id));
    return this.keepIndices(indices.filter((index) => index >= 0).sort());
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
    return this.keepIndices(leading(scores, mass * (1 - 1e-7) * Math.exp(logSum), weights));
  }

  without(ids: readonly number[]): Distribution {
    const indices = ids.map((id) => this.indexOf(id)).filter((index) => index >= 0);
    if (indices.length === 0) return this;
    const marked = this.logits.slice();
    for (const index of indices) marked[index] = -Infinity;
    return this.keepIndices(atLeast(marked, -FLOAT_MAX));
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
    if (!(Math.abs(this.maxLogit / temperature) < FLOAT_MAX)) return this.only(this.topId);
    const { logits } = this;
    const scaled = new Float32Array(logits.length);
    for (let i = 0; i < logits.length; i++) scaled[i] = logits[i] / temperature;
    return this.withLogits(scaled);
  }

  /** The same distribution, with log-probabilities for logits. */
  normalised(): Distribution {
    const { logits, maxLogit, logSum } = this;
    const logprobs = new Float32Array(logits.length);
    for (let i = 0; i < logits.length; i++) logprobs[i] = logits[i] - maxLogit - logSum;
    const same = this.withLogits(logprobs);
    same.known.logSum = logSum;
    return same;
  }

  private adopt(weights: Float32Array): Float32Array {
    let total = 0;
    for (let i = 0; i < weights.length; i++) total += weights[i];
    this.known.logSum = Math.log(total);
    return (this.known.weights = weights);
  }
}

// Two copies of one loop, so that each stays compiled for one array type.
function gather(values: Float32Array, indices: Int32Array): Float32Array {
  const gathered = new Float32Array(indices.length);
  for (let i = 0; i < indices.length; i++) gathered[i] = values[indices[i]];
  return gathered;
}

function gatherIds(ids: Int32Array, indices: Int32Array): Int32Array {
  const gathered = new Int32Array(indices.length);
  for (let i = 0; i < indices.length; i++) gathered[i] = ids[indices[i]];
  return gathered;
}
