// Tells mathematics from words.
import { FUNCTIONS, normalLatex } from './latex';
import { isKnownUnit } from './units';

/** A score, a span of years, a version or a language: 3-2, 1939–1945, 3.11.2, C++. */
const NAME = /^\d+(?:-\d+)+$|^\d+(?:\.\d+){2,}$|\+\+/;
/** A number, and up to four words in small letters. */
const QUANTITY =
  /^[-+]?\.?\d(?:[\d.,/ %]|\\|\{[\d ]+\})*(?<![.,] ?)(?: ?\p{Ll}+(?:[ /]\p{Ll}+){0,3}(?:\^\{?\d\}?)?)?$/u;
const SIGN_OF_FORMULA = /[\\^=<>+*/]|^[-([]*[a-z]$|\d[a-z]|[a-z] ?- ?[a-z\d]\b/;

/** Whether a text is mathematics from end to end, but for a unit. */
export function looksLikeMath(text: string): boolean {
  const latex = normalLatex(text.slice(0, 2000));
  const symbols = latex.replace(/\\(?:text|begin|end)\{[^{}]*\}/g, '').replace(/\\[a-zA-Z]+/g, '\\');
  if (NAME.test(symbols)) return false;
  if (QUANTITY.test(symbols)) return true;
  const rest = symbols.replace(/\b(?:and|or)\b/g, '');
  // Beside a power or a sum, abcd is a product.
  const word = /[\\^+]/.test(rest) ? /\p{L}{3} \p{L}{2}|\p{L}{2} \p{L}{3}/u : /\p{L}{4}/u;
  if (word.test(rest) || /[^\0-\x7f]/.test(rest)) return false;
  return SIGN_OF_FORMULA.test(rest) || (/\d/.test(rest) && !/[a-z]{2}|[a-z]\d/i.test(rest));
}

/** The letters of a formula. A number with a unit has none. */
export function variablesOf(gold: string): string {
  const latex = normalLatex(gold.slice(0, 2000));
  if (/^[-\d.,]+ \p{L}[\p{L} ./]*(?:\^\{?\d\}?)?$/u.test(latex) && isKnownUnit(latex.split(' ')[1]))
    return '';
  const letters = latex
    .replace(
      new RegExp(`\\\\(?:text|begin|end)\\{[^{}]*\\}|\\\\[a-zA-Z]+|${FUNCTIONS}|\\b(?:and|or)\\b`, 'g'),
      ' ',
    )
    .replace(/(?<=\d)(?:e[-+]?\d+|st|nd|rd|th|[ck]m|kg| [a-z]{3,}.*)/g, '');
  return [...new Set(letters.match(/[a-z]/gi))].join('');
}
