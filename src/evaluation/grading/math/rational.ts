/** An exact number, in lowest terms, so that long whole numbers stay apart. */
export interface Rational {
  numerator: bigint;
  denominator: bigint;
}

const DECIMAL = /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,4}))?$/i;

export function ratio(numerator: bigint, denominator: bigint): Rational {
  let [a, b] = [numerator < 0n ? -numerator : numerator, denominator < 0n ? -denominator : denominator];
  while (b > 0n) [a, b] = [b, a % b];
  const divisor = denominator < 0n ? -a : a;
  return { numerator: numerator / divisor, denominator: denominator / divisor };
}

export function parseDecimal(text: string): Rational | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(text) ?? [];
  if (whole + fraction === '') return undefined;
  const digits = { numerator: BigInt(sign + whole + fraction), denominator: 1n };
  return timesPowerOfTen(digits, Number(exponent) - fraction.length);
}

export function timesPowerOfTen({ numerator, denominator }: Rational, power: number): Rational {
  const factor = 10n ** BigInt(Math.abs(power));
  return power < 0 ? ratio(numerator, denominator * factor) : ratio(numerator * factor, denominator);
}

export function quotient(a: Rational, b: Rational): Rational | undefined {
  return b.numerator === 0n ? undefined : ratio(a.numerator * b.denominator, a.denominator * b.numerator);
}

export function toNumber({ numerator, denominator }: Rational): number {
  return Number(numerator) / Number(denominator);
}

export function printRational({ numerator, denominator }: Rational): string {
  return denominator === 1n ? String(numerator) : `${numerator}/${denominator}`;
}
