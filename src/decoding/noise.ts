// Counter-based randomness: every number is a pure function of its coordinates, so that two strategies
// with one seed meet the same noise at the same position. Stored traces rely on these exact values.

/** What a run's noise depends on, beside the position and the token id. */
export interface Seeds {
  seed: number;
  row: number;
  sample: number;
  /** Numbers the samples inside one search. 0, the default, is the run's own noise. */
  draw?: number;
}

/** 64 bits that stand for one stream at one position. */
export type NoiseKey = readonly [number, number];

const WORD = 2 ** 32;

/** MurmurHash3's finaliser: a bijection in which each input bit flips each output bit half the time. */
function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** The stream '' is the sampling noise. A stage's coin flips use its name. */
export function noiseKey({ seed, row, sample, draw = 0 }: Seeds, position: number, stream = ''): NoiseKey {
  const words = [seed, seed / WORD, row, sample, draw, position];
  for (let i = 0; i < stream.length; i++) words.push(stream.charCodeAt(i));
  let [low, high] = [0x243f6a88, 0x13198a2e];
  for (const word of words) {
    low = mix((low ^ word) + high);
    high = mix(high + low + 0x9e3779b9);
  }
  return [low, high];
}

function bits(low: number, high: number, counter: number): number {
  return mix(mix(counter ^ low) ^ high);
}

function uniformOf(word: number): number {
  return ((word >>> 0) + 0.5) / WORD;
}

function gumbelOf(word: number): number {
  return -Math.log(-Math.log(uniformOf(word)));
}

/** Strictly between 0 and 1. */
export function uniform([low, high]: NoiseKey, counter: number): number {
  return uniformOf(bits(low, high, counter));
}

export function gumbel([low, high]: NoiseKey, id: number): number {
  return gumbelOf(bits(low, high, id));
}

/** The most noise that a word with each top byte can give. */
const CEILINGS = Float64Array.from({ length: 256 }, (_, byte) => gumbelOf((byte << 24) | 0xffffff));

/** The id with the highest logit plus noise, which is a sample from the softmax. `max` is the top logit. */
export function gumbelMax(key: NoiseKey, ids: Int32Array, logits: Float32Array, max: number): number {
  const low = key[0] | 0;
  const high = key[1] | 0;
  let best = -Infinity;
  let winner = 0;
  for (let i = 0; i < ids.length; i++) {
    const word = bits(low, high, ids[i]);
    const logit = logits[i] - max;
    // Almost no token can win even at its ceiling, which spares its two logarithms.
    if (logit + CEILINGS[word >>> 24] <= best) continue;
    const score = logit + gumbelOf(word);
    if (score > best) {
      best = score;
      winner = i;
    }
  }
  return ids[winner];
}
