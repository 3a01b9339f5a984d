// Parts a quantity into its amount and the words after it.
import { FUNCTIONS } from './latex';

export interface Quantity {
  amount: string;
  /** Only a unit that is listed here. Other words, as in "18 eggs", are dropped. */
  unit?: string;
  /** The power of ten that a percent sign or a word such as "million" stands for. */
  scale?: number;
}

/** Each line is one unit. Two answers in different ones are not equal, whatever their amounts. */
const UNITS = [
  'mm millimeter millimetre',
  'cm centimeter centimetre',
  'm meter metre',
  'km kilometer kilometre',
  'in inch inches',
  'ft foot feet',
  'yd yard',
  'mi mile',
  'mg milligram',
  'g gram',
  'kg kilogram',
  'oz ounce',
  'ml milliliter millilitre',
  'l liter litre',
  's sec second',
  'min minute',
  'h hr hour',
  'day',
  'week',
  'month',
  'year',
  'cent',
  'dollar',
  'am',
  'pm',
  'bc bce',
  'ad ce',
].map((line) => line.split(' '));

const SCALES: Record<string, number> = { hundred: 2, thousand: 3, million: 6, billion: 9, trillion: 12 };
const WORD = String.raw`(?:\\text\{[^{}]*\}|\p{L}[\p{L}.'’]*)(?:\^\{?-?\d\}?)?`;
const TRAILING_WORDS = new RegExp(
  `^(.*?(?:[\\d})%]|\\\\pi|\\\\circ))( ?${WORD}(?:[ /-]{1,3}${WORD}){0,8})$`,
  'u',
);
const NOT_A_UNIT = new RegExp(`^(?:${FUNCTIONS}|mod|and|or|to|plus|minus|times|over|squared|cubed)\\b`);

function unitOf(word: string): string | undefined {
  const singular = word.length > 2 ? word.replace(/s$/, '') : word;
  return UNITS.find((names) => names.includes(word) || names.includes(singular))?.[0];
}

/** `variables` are the gold answer's: beside 2m + 1, the m of 5m is not a metre. */
export function splitUnit(latex: string, variables: string): Quantity {
  const [, amount = latex, tail = ''] = TRAILING_WORDS.exec(latex) ?? [];
  const words = tail.replace(/\\text|\./g, '').match(/\p{L}+/gu) ?? [];
  if (words.length === 0 || !isUnit(tail, words[0]!, variables)) return withoutSigns({ amount: latex });
  const lower = words.map((word) => word.toLowerCase());
  const scale = Object.hasOwn(SCALES, lower[0]) ? SCALES[lower.shift()!] : undefined;
  const name = lower.find((word) => !/^(?:square|sq|cubic)$/.test(word));
  // "5 in total" is not five inches.
  const unit = name && (name !== 'in' || lower.length === 1) ? unitOf(name) : undefined;
  return withoutSigns({ amount, unit, scale });
}

function isUnit(tail: string, word: string, variables: string): boolean {
  if (tail.trimStart().startsWith('\\text')) return true;
  if (NOT_A_UNIT.test(word) || [...word].every((letter) => variables.includes(letter))) return false;
  if (/^(?:st|nd|rd|th)$/.test(word) || /[^a-z]/i.test(word) || word.length > 3) return true;
  const isSpaced = tail.startsWith(' ');
  if (unitOf(word.toLowerCase())) return isSpaced || word.length > 1 || variables === '';
  return isSpaced && (word.length > 2 || /^[A-Z]|^. \p{L}{3}/u.test(tail.trim()));
}

function withoutSigns({ amount, unit, scale }: Quantity): Quantity {
  const [, digits, base] =
    /^(-?[\dA-F.]+)_(?:\{ ?(?:\\text\{)?(\w+)\}? ?\}|(\d+))$/.exec(amount)?.filter(Boolean) ?? [];
  if (digits && /\d/.test(digits))
    return { amount: digits, unit: /^\d+$/.test(base) ? `base ${base}` : undefined };
  if (amount.endsWith('%')) return { amount: amount.slice(0, -1).trim(), unit, scale: -2 };
  // Inside a sine the degrees are a part of the value.
  const isAngle = !new RegExp(FUNCTIONS).test(amount);
  return { amount: isAngle ? amount.replace(/\^ ?\\circ(?: ?[CF]\b)?/g, '').trim() : amount, unit, scale };
}

/** Whether words that follow a number in prose change what it means. */
export function isKnownUnit(words: string): boolean {
  const names =
    words
      .toLowerCase()
      .replaceAll('.', '')
      .match(/[a-z]+/g) ?? [];
  return names.some(
    (name) => name !== 'in' && (Object.hasOwn(SCALES, name) || name === 'percent' || unitOf(name)),
  );
}
