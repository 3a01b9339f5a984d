// Loops over a row as long as a vocabulary. The typed arrays' own `map` and `reduce` call back for each value, which is too slow.

export function total(values: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

/** (value − origin) · factor + shift */
export function affine(values: Float32Array, origin: number, factor: number, shift: number): Float32Array {
  const mapped = new Float32Array(values.length);
  for (let i = 0; i < values.length; i++) mapped[i] = (values[i] - origin) * factor + shift;
  return mapped;
}

// Two copies of one loop, so that each stays compiled for one array type.
export function gather(values: Float32Array, indices: Int32Array): Float32Array {
  const gathered = new Float32Array(indices.length);
  for (let i = 0; i < indices.length; i++) gathered[i] = values[indices[i]];
  return gathered;
}

export function gatherIds(ids: Int32Array, indices: Int32Array): Int32Array {
  const gathered = new Int32Array(indices.length);
  for (let i = 0; i < indices.length; i++) gathered[i] = ids[indices[i]];
  return gathered;
}

/** A copy without a few places, which ascend. */
export function omit<Row extends Float32Array | Int32Array>(row: Row, indices: readonly number[]): Row {
  const copy = row.slice();
  indices.forEach((index, gone) => copy.copyWithin(index - gone, index + 1, indices[gone + 1]));
  return copy.subarray(0, row.length - indices.length) as Row;
}

const STEPS_PER_UNIT = 64;
/** Below e to the minus this, a 32-bit float is 0. */
const REACH = 104;
const TABLE = Float64Array.from({ length: REACH * STEPS_PER_UNIT }, (_, i) => Math.exp(-i / STEPS_PER_UNIT));

/**
 * e to the minus x, for x ≥ 0, to 3e-9 of its value. V8 calls out to C++ for `Math.exp`, which makes a pass
 * over a vocabulary several times slower than this table and cubic.
 */
function decay(x: number): number {
  if (!(x < REACH)) return 0;
  const step = (x * STEPS_PER_UNIT) | 0;
  const rest = x - step / STEPS_PER_UNIT;
  return TABLE[step] * (1 - rest * (1 - rest * (1 / 2 - rest * (1 / 6))));
}

/** exp(logit − max) for each logit. */
export function weightsOf(logits: Float32Array, max: number): Float32Array {
  const weights = new Float32Array(logits.length);
  for (let i = 0; i < logits.length; i++) weights[i] = decay(max - logits[i]);
  return weights;
}

export function dot(a: Float32Array, b: Float32Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}
