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
