// From 32-bit floats to 16-bit ones.

/** From here on, the nearest float16 is infinity. */
const HALF_OVERFLOW = 65520;
const SMALLEST_NORMAL = 2 ** -14;

/** To the nearest float16, and on a tie to the even one. Undefined if a value is too large, or is not a number. */
export function narrowToHalves(values: Float32Array): Uint16Array | undefined {
  const bits = new Uint32Array(values.buffer, values.byteOffset, values.length);
  const halves = new Uint16Array(values.length);
  for (let at = 0; at < halves.length; at++) {
    const size = Math.abs(values[at]);
    if (!(size < HALF_OVERFLOW)) return undefined;
    const sign = (bits[at] >>> 16) & 0x8000;
    if (size < SMALLEST_NORMAL) {
      // Floats between 0.5 and 1 are 2⁻²⁴ apart, as the subnormal halves are.
      halves[at] = sign | ((Math.fround(size + 0.5) - 0.5) * 2 ** 24);
    } else {
      const rebased = (bits[at] & 0x7fffffff) - ((127 - 15) << 23);
      halves[at] = sign | ((rebased + 0xfff + ((rebased >> 13) & 1)) >> 13);
    }
  }
  return halves;
}

/** For values that were read from bfloat16, so nothing is lost. */
export function narrowToBrainFloats(values: Float32Array): Uint16Array {
  const bits = new Uint32Array(values.buffer, values.byteOffset, values.length);
  const halves = new Uint16Array(values.length);
  for (let at = 0; at < halves.length; at++) halves[at] = bits[at] >>> 16;
  return halves;
}
