// Tells mathematics from words.
import { FUNCTIONS, normalLatex } from './latex';
import { isKnownUnit } from './units';

/** Whether a text is mathematics from end to end, but for a unit. */
export function looksLikeMath(text: string): boolean {
  const latex = normalLatex(text.slice(0, 2000));
  const symbols = latex.replace(/\\(?:text|begin|end)\{[^{}]*\}/g, '').replace(/\\[a-zA-Z]+/g, '\\');
  if (
    /^[-+]?\.?\d(?:[\d.,/ %]|\\|\{[\d ]+\})*(?<![.,] ?)(?: ?\p{Ll}+(?:[ /]\p{Ll}+){0,3}(?:\^\{?\d\}?)?)?$/u.test(
      symbols,
    )
  )
    return true;
  if (/\p{L}{4}|[^\0-\x7f]/u.test(symbols)) return false;
  const words = symbols.replace(/\b(?:and|or)\b/g, '');
  return (
    /[\\^=<>+*/]|^[-([]*[a-z]$|\d[a-z]|[a-z] ?- ?[a-z\d]\b/.test(words) ||
    (/\d/.test(words) && !/[a-z]{2}|[a-z]\d/i.test(words))
  );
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
