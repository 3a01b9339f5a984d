// Reads a mathematical answer as what it is. Brackets, lists and relations are parsed here, and the formulas
// inside them by the algebra library.
import { phraseKey } from '../words';
import type { Complex, Evaluation } from './algebra';
import { normalLatex, partsOutside, splitOutside } from './latex';
import { parseDecimal, quotient, toNumber, type Rational } from './rational';
import { splitUnit } from './units';

export interface Scalar extends Evaluation {
  type: 'scalar';
  /** How many decimal places it was written with. */
  places?: number;
  /** It was written as a formula, and not as a number. */
  isFormula?: boolean;
  unit?: string;
  scale?: number;
}

/** An interval, a point or a vector: (1, 2) may be any of them. */
export interface Tuple {
  type: 'tuple';
  brackets: string;
  items: MathValue[];
}

export type MathValue =
  | Scalar
  | Tuple
  /** A list is a set written without braces, so its order may be meant. A union's items are intervals. */
  | { type: 'list' | 'set' | 'union'; items: MathValue[] }
  /** `name` is the left side, if that only names the right, as in x = 3 or f(x) = 2x. */
  | { type: 'relation'; operator: '=' | '<' | '\\le'; name?: string; right: MathValue; difference?: Scalar }
  /** Whatever has no value, such as a word. It is compared as text. */
  | { type: 'text'; text: string; timedOut?: boolean };

/** Longer than any answer. It bounds the work of the parser, which the library's time limit does not cover. */
const MOST_CHARACTERS = 1000;
const GROUPED_DIGITS = /^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+)(?:\.\d+)?$/;
const FRACTION = /^(-?)(?:\\frac\{(-?[\d.]+)\}\{(-?[\d.]+)\}|([\d.]+) ?[/:] ?([\d.]+))$/;
/** A mixed number, a repeating decimal, or scientific notation. */
const NUMERAL =
  /^-?[\d.]+ ?(?:\\frac\{\d+\}\{\d+\}|\\overline\{\d+\}|(?:\\times|\\cdot|\*) ?10\^\{?-?\d+\}?)$/;
const NAME =
  /^(?:[A-Za-z]{1,4}|\\(?!pi\b)[a-z]+(?: [A-Z]{1,3})?|\\(?:text|overline)\{[^{}]*\})(?:_\{?\w+\}?|\^\{-1\})?'?(?: ?\([^()]*\))?$|^\([a-z,\\ ]+\)$/;
const MATRIX =
  /^[([]? ?\\begin\{(?:[pb]?matrix|smallmatrix|array\}\{[lcr ]*)\}(.*?)(?:\\\\)? ?\\end\{\w+\} ?[)\]]?$/;
const BRACKETED = /^(\(|\[|\\\{|\{|\\langle)(.*?)(\)|\]|\\\}|\}|\\rangle)$/;
const LIST_SEPARATOR = /,? (?:and|or) |[,;]/;
const RELATION = /=|<|>|\\[lg]e(?![a-z])|\\in(?![a-z])/;
const INFINITY = (sign: number): Scalar => ({
  type: 'scalar',
  variables: [],
  values: [[sign * Infinity, 0]],
});

/** `variables` are letters that cannot be units. */
export function readValue(text: string, variables: string): Promise<MathValue> {
  if (text.length > MOST_CHARACTERS) return Promise.resolve({ type: 'text', text: text.trim() });
  return parse(normalLatex(text), variables);
}

async function parse(latex: string, variables: string): Promise<MathValue> {
  const all = (parts: string[]): Promise<MathValue[]> =>
    Promise.all(parts.map((part) => parse(part, variables)));
  const listed = listItems(latex);
  if (listed.length > 1) return listOf(await all(listed));

  const sides = splitOutside(latex, RELATION);
  if (sides.length > 1) return (await relationOf(sides, variables)) ?? asText(latex);

  const united = partsOutside(latex, /\\cup/);
  if (united.length > 1) return { type: 'union', items: await all(united) };

  const rows = MATRIX.exec(latex)?.[1].split(/\\\\(?:\[\w+\])?/);
  if (rows) {
    const cells = await Promise.all(rows.map((row) => all(row.split('&').map((cell) => cell.trim()))));
    const isVector = cells.length === 1 || cells.every(({ length }) => length === 1);
    return tuple('()', isVector ? cells.flat() : cells.map((row) => tuple('()', row)));
  }

  const [, open, inside, close] = BRACKETED.exec(latex) ?? [];
  if (open && isBalanced(inside)) {
    const items = partsOutside(inside, /[,;]/);
    if (open === '\\{' || (open === '{' && items.length > 1))
      return { type: 'set', items: await all(items.filter(Boolean).flatMap(signsOf)) };
    if (items.length > 1) return tuple(open === '\\langle' ? '()' : open + close, await all(items));
    if (!latex.includes('\\pm')) return parse(inside.trim(), variables);
  }
  if (/^\\(?:emptyset|varnothing)$/.test(latex)) return { type: 'set', items: [] };
  if (/^\\mathbb ?\{?R\}?$/.test(latex)) return tuple('()', [INFINITY(-1), INFINITY(1)]);

  const signed = signsOf(latex);
  return signed.length > 1 ? listOf(await all(signed)) : scalarOf(latex, variables);
}

/** The commas of 1,250 do not make a list. */
function listItems(latex: string): string[] {
  const guarded = latex.replace(/(?<![\d.,([{] ?)[1-9]\d{0,2}(?:,\d{3})+(?![\d,]*[)\]]|,?\d)/g, (number) =>
    number.replaceAll(',', '\0'),
  );
  return partsOutside(guarded, LIST_SEPARATOR)
    .filter(Boolean)
    .map((item) => item.replaceAll('\0', ','));
}

function listOf(values: MathValue[]): MathValue {
  const items = values.flatMap((value) => (value.type === 'list' ? value.items : value));
  return { type: 'list', items };
}

function signsOf(latex: string): string[] {
  if (!/\\pm(?![a-z])/.test(latex)) return [latex];
  return ['+-', '-+'].map(([first, second]) =>
    latex.replace(/\\pm(?![a-z]) ?/g, first).replace(/\\mp(?![a-z]) ?/g, second),
  );
}

/** False for what is left of (a)(b) without its outer brackets. */
function isBalanced(latex: string): boolean {
  let depth = 0;
  return [...latex].every(
    (sign) => (depth += Number('([{'.includes(sign)) - Number(')]}'.includes(sign))) >= 0,
  );
}

function tuple(brackets: string, items: MathValue[]): Tuple {
  return { type: 'tuple', brackets, items };
}

async function relationOf(parts: string[], variables: string): Promise<MathValue | undefined> {
  const sides = parts.filter((_, index) => index % 2 === 0);
  const operators = parts.filter((_, index) => index % 2 === 1);
  if (sides.at(-1) === '') return undefined;
  if (operators.at(-1) === '\\in') return parse(sides.at(-1)!, variables);
  if (operators.at(-1) === '=') {
    const [left, right] = [sides[0], await parse(sides.at(-1)!, variables)];
    const name = NAME.test(left) ? left.replaceAll(' ', '') : undefined;
    // A sum that is worked out, as in 3 + 4 = 7, states its result.
    if (!name && (sides.length > 2 || !/[a-z]/i.test(left.replace(/\\[a-z]+/g, '')))) return right;
    return { type: 'relation', operator: '=', name, right, difference: await minus(left, sides.at(-1)!) };
  }
  if (operators.some((operator) => operator === '=' || operator === '\\in')) return undefined;

  const isFalling = /^(?:>|\\ge)$/.test(operators[0]);
  if (operators.some((operator) => /^(?:>|\\ge)$/.test(operator) !== isFalling)) return undefined;
  const rising = isFalling ? sides.toReversed() : sides;
  const closed = (isFalling ? operators.toReversed() : operators).map((operator) => operator.length > 1);
  const at = rising.findIndex((side) => NAME.test(side) && side !== '\\infty');
  if (at >= 0 && at < 2 && rising.length - at < 3) {
    const [low, high] = await Promise.all(
      [-1, 1].map(async (way) => (rising[at + way] ? parse(rising[at + way], variables) : INFINITY(way))),
    );
    if ([low, high].every((end) => end.type === 'scalar' && end.variables.length === 0))
      return tuple((closed[at - 1] ? '[' : '(') + (closed[at] ? ']' : ')'), [low, high]);
  }
  const difference = rising.length === 2 ? await minus(rising[0], rising[1]) : undefined;
  return (
    difference && { type: 'relation', operator: closed[0] ? '\\le' : '<', right: difference, difference }
  );
}

async function minus(left: string, right: string): Promise<Scalar | undefined> {
  const value = await formulaOf(`${left}-(${right})`);
  return value.type === 'scalar' ? value : undefined;
}

async function scalarOf(latex: string, variables: string): Promise<MathValue> {
  const { amount, unit, scale } = splitUnit(latex, variables);
  const clock = /^0?(\d{1,2}:[0-5]\d)$/.exec(amount)?.[1];
  if (clock) return { type: 'text', text: [clock, unit].filter(Boolean).join(' ') };
  const digits = GROUPED_DIGITS.test(amount) ? amount.replace(/[, ]/g, '') : amount.replace(/^([-+]) /, '$1');
  const exact = parseDecimal(digits) ?? fractionOf(digits);
  if (exact) {
    const values: Complex[] = [[toNumber(exact), 0]];
    return {
      type: 'scalar',
      variables: [],
      values,
      exact,
      places: /\.(\d+)$/.exec(digits)?.[1].length,
      unit,
      scale,
    };
  }
  const terms = partsOutside(amount, /:/);
  const value = await formulaOf(terms.length === 2 ? `(${terms[0]})/(${terms[1]})` : amount);
  return value.type === 'scalar'
    ? { ...value, unit, scale, isFormula: !NUMERAL.test(amount) }
    : { ...asText(latex), timedOut: value.timedOut };
}

function fractionOf(latex: string): Rational | undefined {
  const [, sign, ...parts] = FRACTION.exec(latex) ?? [];
  const [above, below] = parts.filter(Boolean).map(parseDecimal);
  const size = above && below && quotient(above, below);
  return size && sign ? { ...size, numerator: -size.numerator } : size;
}

async function formulaOf(latex: string): Promise<Scalar | Extract<MathValue, { type: 'text' }>> {
  if (/^[-+]? ?\\infty$/.test(latex)) return INFINITY(latex.startsWith('-') ? -1 : 1);
  // The library would read a word as a product of its letters, and "2 3" as 23.
  if (/(?<![\\a-z])[a-z]{5}|\\text|\d \d/i.test(latex)) return asText(latex);
  const { evaluate } = await import('./algebra');
  const evaluation = evaluate(latex.replace(/(?<=\d),(?=\d{3}(?!\d))/g, ''));
  if (typeof evaluation === 'object') return { type: 'scalar', ...evaluation };
  return { ...asText(latex), timedOut: evaluation === 'timeout' };
}

function asText(latex: string): Extract<MathValue, { type: 'text' }> {
  const isWords = /^(?:\\text\{[^{}]*\}|[\p{L} .'])+$/u.test(latex);
  return { type: 'text', text: isWords ? phraseKey(latex) : latex.replace(/\\text|[\s{}]/g, '') };
}
