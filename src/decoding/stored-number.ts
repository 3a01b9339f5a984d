/** Stands in for an infinity, which JSON cannot hold. */
const HUGE = 1e38;

/** A number as a trace stores it: finite, and without the digits that a 32-bit model never had. */
export function storedNumber(value: number, digits = 7): number {
  if (Number.isNaN(value)) return 0;
  return Number(Math.min(HUGE, Math.max(-HUGE, value)).toPrecision(digits));
}
