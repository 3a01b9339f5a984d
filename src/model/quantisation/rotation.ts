// A rotation that shares each large value out among its neighbours, so that one scale suits them all.
// Applied to both sides of a product, it leaves the result as it was.

const MAX_SIZE = 128;

/** How many neighbours are mixed: a power of two that divides the width. */
export function rotationSize(width: number): number {
  return Math.min(MAX_SIZE, width & -width);
}

/** The Walsh–Hadamard transform of each `size` values in turn, in place. It is its own inverse. */
export function rotate(values: Float32Array, size: number): Float32Array {
  for (let half = 1; half < size; half *= 2) {
    for (let pair = 0; pair < values.length; pair += 2 * half) {
      for (let at = pair, end = pair + half; at < end; at++) {
        const first = values[at];
        const second = values[at + half];
        values[at] = first + second;
        values[at + half] = first - second;
      }
    }
  }
  const scale = 1 / Math.sqrt(size);
  for (let at = 0; at < values.length; at++) values[at] *= scale;
  return values;
}

/** [size, size] */
export function rotationMatrix(size: number): Float32Array {
  const identity = new Float32Array(size * size);
  for (let at = 0; at < size; at++) identity[at * size + at] = 1;
  return rotate(identity, size);
}
