// When two mathematical answers have the same value.
import type { Complex } from './algebra';
import { printRational, timesPowerOfTen } from './rational';
import type { Scalar, MathValue } from './value';

/** Of two values that were computed in different ways. */
const TOLERANCE = 1e-12;
/** With this many places a decimal stands for what rounds to it, so 0.333333 is a third and 0.33 is not. */
const ROUNDED_PLACES = 6;

export function areEqual(given: MathValue, gold: MathValue): boolean {
  if (given.type === 'list' && gold.type !== 'list' && gold.type !== 'set') {
    if (gold.type === 'tuple' && gold.brackets === '()' && inOrder(given.items, gold.items)) return true;
    if (gold.type === 'union') return asSets(given.items, gold.items);
    return given.items.every((item) => areEqual(item, gold));
  }
  if (given.type === 'relation' && gold.type === 'relation') {
    if (given.operator !== gold.operator) return false;
    if (given.name !== undefined && given.name === gold.name) return areEqual(given.right, gold.right);
    const [a, b] = [given.difference, gold.difference];
    return a !== undefined && b !== undefined && areProportional(a, b, given.operator === '=');
  }
  if (given.type === 'relation') return given.operator === '=' && areEqual(given.right, gold);
  switch (gold.type) {
    case 'relation':
      return gold.name !== undefined && areEqual(given, gold.right);
    case 'scalar':
      if (given.type === 'set') return asSets(given.items, [gold]);
      return given.type === 'scalar' && areEqualScalars(given, gold);
    case 'tuple':
      return given.type === 'tuple' && given.brackets === gold.brackets && inOrder(given.items, gold.items);
    case 'union':
      return given.type === 'union' && asSets(given.items, gold.items);
    case 'list':
    case 'set':
      if (given.type === 'tuple') return gold.type === 'list' && inOrder(given.items, gold.items);
      if (given.type === 'union') return asSets(given.items, gold.items);
      return asSets('items' in given ? given.items : [given], gold.items);
    case 'text':
      return given.type === 'text' && given.text === gold.text;
  }
}

function inOrder(given: MathValue[], gold: MathValue[]): boolean {
  return given.length === gold.length && given.every((item, index) => areEqual(item, gold[index]));
}

function asSets(given: MathValue[], gold: MathValue[]): boolean {
  return (
    given.every((item) => gold.some((other) => areEqual(item, other))) &&
    gold.every((other) => given.some((item) => areEqual(item, other)))
  );
}

/** 50% is 0.5, and it is 50 too where the question asked for a percentage. So it is with "2 million". */
function areEqualScalars(a: Scalar, b: Scalar): boolean {
  if (a.unit && b.unit && a.unit !== b.unit) return false;
  const isOneScaled = (a.scale === undefined) !== (b.scale === undefined);
  return areEqualAmounts(scaled(a), scaled(b)) || (isOneScaled && areEqualAmounts(a, b));
}

export function scaled(scalar: Scalar): Scalar {
  const { scale, values, exact, places } = scalar;
  if (scale === undefined) return scalar;
  return {
    ...scalar,
    values: values.map(([re, im]) => [re * 10 ** scale, im * 10 ** scale]),
    exact: exact && timesPowerOfTen(exact, scale),
    places: places && places - scale,
  };
}

function areEqualAmounts(a: Scalar, b: Scalar): boolean {
  if (a.exact && b.exact && printRational(a.exact) === printRational(b.exact)) return true;
  if ([a, b].some(({ places = 0 }) => places >= ROUNDED_PLACES) && a.values.length + b.values.length === 2) {
    const gap = distance(a.values[0], b.values[0]);
    return gap < 0.5 * 10 ** -ROUNDED_PLACES && isNear(a.values[0], b.values[0], 1e-4);
  }
  if (a.exact && b.exact) return false;
  const pairs = pairsOf(a, b);
  return pairs.every(([x, y]) => isNear(x, y, TOLERANCE));
}

/** A constant has its one value at every point. A point where neither has a value shows nothing. */
function pairsOf(a: Scalar, b: Scalar): [Complex, Complex][] {
  const at = ({ values }: Scalar, point: number): Complex => values[point % values.length];
  return Array.from(
    { length: Math.max(a.values.length, b.values.length) },
    (_, point): [Complex, Complex] => [at(a, point), at(b, point)],
  ).filter((pair, _, all) => all.length === 1 || pair.some((value) => value.every(Number.isFinite)));
}

function distance(a: Complex, b: Complex): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

function isNear(a: Complex, b: Complex, tolerance: number): boolean {
  if (![...a, ...b].every(Number.isFinite)) return a[0] === b[0] && a[1] === b[1];
  // Where terms cancel, the library's last digits are left in place of 0.
  return (
    distance(a, b) <= tolerance * Math.max(Math.hypot(...a), Math.hypot(...b)) || (isZero(a) && isZero(b))
  );
}

function isZero(value: Complex): boolean {
  return Math.hypot(...value) < 1e-35;
}

/** An equation may be multiplied by any number, and an inequality by a positive one. */
function areProportional(a: Scalar, b: Scalar, isEquation: boolean): boolean {
  const pairs = pairsOf(a, b);
  const factor = pairs[0][0][0] / pairs[0][1][0];
  if (pairs.length === 1 || !Number.isFinite(factor) || factor === 0 || (factor < 0 && !isEquation))
    return false;
  return pairs.every(([x, [re, im]]) => isNear(x, [re * factor, im * factor], 1e3 * TOLERANCE));
}

/** Equal for equal values, but for rounded decimals and left-out percent signs. */
export function keyOf(value: MathValue): string {
  switch (value.type) {
    case 'scalar': {
      const { exact, values } = scaled(value);
      // Rounding would join long numbers that differ, and it joins a short one with a formula for it.
      if (exact && printRational(exact).length > 9 && exact.denominator === 1n) return printRational(exact);
      return [
        ...new Set(values.map((parts) => parts.map((part) => Number(part.toPrecision(10))).join('+'))),
      ].join();
    }
    case 'tuple':
      return value.brackets[0] + value.items.map(keyOf).join(';') + value.brackets[1];
    case 'relation':
      if (value.name !== undefined || !value.difference) return keyOf(value.right);
      return `${keyOf(value.difference)}${value.operator}0`;
    case 'text':
      return value.text;
    default:
      return [...new Set(value.items.map(keyOf))].sort().join(value.type === 'union' ? '∪' : ';');
  }
}

export function hasTimedOut(value: MathValue): boolean {
  if ('items' in value) return value.items.some(hasTimedOut);
  return value.type === 'relation'
    ? hasTimedOut(value.right)
    : value.type === 'text' && value.timedOut === true;
}
