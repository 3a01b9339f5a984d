// The adapter's attention heads, which extend it into the last block. The last state alone says that a text is
// looping, but a map of it can hardly say which token to avoid. These heads find the earlier positions whose last
// state was like this one, and read the tokens that came next, as in Grave et al. 2017, "Improving Neural
// Language Models with a Continuous Cache". They are fixed; what is trained is how much of each to add.
import { dot } from '../../decoding/vector-math';
import { gainOf } from '../checkpoint/parameters';
import { rowOf, stack, type MatMul, type Tensors } from '../runtime/matmul';
import type { ModelSource } from '../source';

/** All that the adapter reads at one token. None of it changes in training. */
export interface AdapterInput {
  /** The frozen model's last state. */
  state: Float32Array;
  /** That state, standardised. A few of its elements are hundreds of times larger than the rest. */
  features: Float32Array;
  /** One for each head; absent where it found nothing. */
  reads: (Float32Array | undefined)[];
  parent?: AdapterInput;
  /** Of the features. */
  length: number;
  /** The change to a state of unit scale that raises the logit of this position's own token by 1. */
  value?: Float32Array;
}

export interface PendingToken {
  token: number;
  state: Float32Array;
  /** An earlier input, or an index into the tokens that are read together. */
  parent?: AdapterInput | number;
}

export interface ContinuousCache {
  /** Tokens of any texts, each after its parent. */
  read(tokens: readonly PendingToken[]): Promise<AdapterInput[]>;
}

/** How many earlier tokens the heads see. */
const WINDOW = 256;
/** Head k attends from a cosine of TOP − SPAN × k / heads, and fully from RAMP above that. */
const [TOP, SPAN, RAMP] = [0.9, 0.5, 0.1];

export function scaleOf(state: Float32Array): number {
  return Math.sqrt(dot(state, state) / state.length + 1e-12);
}

/** Gives what a normed state is multiplied by, before the norm's gain, for a token's logit. */
export function headRows({
  architecture,
  weights,
  matrices,
  head,
}: ModelSource): (token: number) => Float32Array {
  const gain = gainOf(weights, architecture.finalNorm);
  return (token) => {
    const row = matrices.row(head, token);
    for (let at = 0; at < row.length; at++) row[at] *= gain[at];
    return row;
  };
}

export function openContinuousCache(source: ModelSource, matmul: MatMul, tensors: Tensors): ContinuousCache {
  const heads = 'mix.bias' in tensors ? tensors['mix.bias'].dims[1] : 0;
  const headRow = headRows(source);

  /** Whitened, so that moving one token's logit moves those of other common tokens little. */
  async function valuesOf(tokens: readonly number[]): Promise<Float32Array[]> {
    const rows = stack(tokens.map(headRow));
    const centre = tensors.tokenCentre.data;
    for (let at = 0; at < rows.data.length; at++) rows.data[at] -= centre[at % centre.length];
    const whitened = await matmul.times(rows, tensors.tokenWhitening);
    return tokens.map((_, row) => {
      const value = rowOf(whitened, row).slice();
      const rise = dot(value, rowOf(rows, row)) + 1e-12;
      for (let at = 0; at < value.length; at++) value[at] /= rise;
      return value;
    });
  }

  return {
    async read(tokens) {
      const values = heads > 0 && tokens.length > 0 ? await valuesOf(tokens.map(({ token }) => token)) : [];
      const [centre, spread] = [tensors.centre.data, tensors.spread.data];
      const inputs: AdapterInput[] = [];
      for (const { state, parent } of tokens) {
        const [scale, features] = [scaleOf(state), new Float32Array(state.length)];
        for (let at = 0; at < state.length; at++)
          features[at] = (state[at] / scale - centre[at]) / spread[at];
        const input: AdapterInput = {
          ...{ state, features, reads: [], length: Math.sqrt(dot(features, features)) },
          parent: typeof parent === 'number' ? inputs[parent] : parent,
          value: values[inputs.length],
        };
        if (heads > 0) input.reads = attend(input, heads, scale);
        inputs.push(input);
      }
      return inputs;
    },
  };
}

/** A read grows with the root of its matches, so that each turn of a loop is harder to take than the last. */
function attend(input: AdapterInput, heads: number, scale: number): AdapterInput['reads'] {
  const reads = new Array<Float32Array | undefined>(heads).fill(undefined);
  const totals = new Float64Array(heads);
  for (let next = input, seen = 0; next.parent && seen < WINDOW; next = next.parent, seen++) {
    const cosine = dot(input.features, next.parent.features) / (input.length * next.parent.length);
    for (let head = 0; head < heads; head++) {
      const weight = Math.min(1, (cosine - TOP + (SPAN * head) / heads) / RAMP);
      if (!(weight > 0)) continue;
      const [read, value] = [(reads[head] ??= new Float32Array(input.state.length)), next.value!];
      for (let at = 0; at < read.length; at++) read[at] += weight * value[at];
      totals[head] += weight;
    }
  }
  reads.forEach((read, head) => {
    const factor = scale / Math.sqrt(1 + totals[head]);
    if (read) for (let at = 0; at < read.length; at++) read[at] *= factor;
  });
  return reads;
}
