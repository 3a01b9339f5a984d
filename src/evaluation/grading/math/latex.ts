// Brings the many ways of writing mathematics, in LaTeX and in plain text, to one.
import { closingBrace } from '../marks';

export const FUNCTIONS = 'arcsin|arccos|arctan|sinh|cosh|tanh|sin|cos|tan|cot|sec|csc|log|ln|exp';

const SYMBOLS: Record<string, string> = {
  '−': '-',
  '–': '-',
  '×': '\\times ',
  '·': '\\cdot ',
  '÷': '/',
  '±': '\\pm ',
  '∞': '\\infty ',
  '≤': '\\le ',
  '≥': '\\ge ',
  '≈': '\\approx ',
  '∪': '\\cup ',
  '∈': '\\in ',
  '°': '^\\circ ',
  π: '\\pi ',
  θ: '\\theta ',
  '⁄': '/',
  '，': ',',
};

const TEXT_COMMAND = /\\(?:text(?:bf|it|rm|normal|sf|tt)?|mbox|mathrm)\s*\{/;
const STYLE_COMMAND = /\\(?:boxed|fbox|framebox|math(?:bf|it|sf)|boldsymbol|bm|underline|operatorname)\s*\{/;

const REWRITES: [RegExp, string][] = [
  [/\*\*(?=[\d(])(?<=[\w)]\*\*)/g, '^'],
  [/\*\*|\\?\$|(?<!\\)\\[()[\]]|[€£¥₹`]/g, ''],
  [/\\(?:left|right)(?:\.|(?![a-z]))|\\[bB]igg?[lr]?(?![a-z])|\\displaystyle/g, ''],
  [/(?<=\d)(?:\{,\}|,\\!\s*|\\,|\\ )(?=\d{3}(?!\d))/g, ''],
  [/\{,\}/g, ','],
  [/(?<!\\)\\[,;:! ]|\\q?quad|~/g, ' '],
  [/\\[dtc]frac/g, '\\frac'],
  [/\\[dt]binom/g, '\\binom'],
  [/\\%|\s*\bper ?cent\b/g, '%'],
  [/\\leq(?:slant)?|<=/g, '\\le '],
  [/\\geq(?:slant)?|>=/g, '\\ge '],
  [/\\lt(?![a-z])/g, '<'],
  [/\\gt(?![a-z])/g, '>'],
  [/\\approx/g, '='],
  [/(?<=\d)\^\{(?:\\text\{(?:st|nd|rd|th)\}|th)\}/g, ''],
  [/(?<=\d) x (?=\d)/g, '\\times '],
  [/(?<=\d:\d\d) ?([ap])\.?m\b\.?/gi, ' \\text{$1m}'],
  [/\^\s*\{\s*\\circ\s*\}|\\degree/g, '^\\circ '],
  [/(?<!\\[a-z]*)(?<![a-z])(?:infinity|inf|oo)\b/gi, '\\infty '],
  [new RegExp(`(?<![\\\\a-z])(?:${FUNCTIONS}|sqrt|pi)(?![a-z])`, 'g'), '\\$& '],
  [/\\sqrt\s*(\d+(?:\.\d+)?)/g, '\\sqrt{$1}'],
  [/\\sqrt\s*\(([^()]*)\)/g, '\\sqrt{$1}'],
  [/\^\s*\(([^()]*)\)/g, '^{$1}'],
  [/\^(-\d+|\d{2,})/g, '^{$1}'],
  [/\\frac\s*(\d)\s*(\d)/g, '\\frac{$1}{$2}'],
  [/(?<![\d./^])(\d+) +(\d+)\/(\d+)/g, '$1\\frac{$2}{$3}'],
];

/** Replaces each `\command{content}` that the pattern opens. */
function unwrap(text: string, opening: RegExp, replace: (content: string) => string): string {
  const match = opening.exec(text);
  if (!match) return text;
  const start = match.index + match[0].length;
  const end = closingBrace(text, start);
  if (end < 0) return text;
  const content = replace(unwrap(text.slice(start, end), opening, (inner) => inner));
  return text.slice(0, match.index) + content + unwrap(text.slice(end + 1), opening, replace);
}

/** Without the commands that only choose a font. */
export function withoutStyles(text: string): string {
  const same = (content: string): string => content;
  return unwrap(unwrap(text, STYLE_COMMAND, same), TEXT_COMMAND, same);
}

/** Words that were set as text stay in `\text{}`, so that a unit is not taken for a product of variables. */
export function normalLatex(text: string): string {
  const ascii = text
    .replace(/[⁰¹²³⁴-⁹⁻]+/g, (power) => `^{${power.normalize('NFKC')}}`)
    .replace(/[¼-¾⅐-⅞]/g, (fraction) => ` ${fraction.normalize('NFKC')}`)
    .replace(/√/g, '\\sqrt')
    .replace(/[^\0-\x7f]/g, (symbol) => SYMBOLS[symbol] ?? symbol);
  const unstyled = unwrap(ascii, STYLE_COMMAND, (content) => content);
  const plain = unwrap(unstyled, TEXT_COMMAND, (content) => {
    if (/^\s*,?\s*(?:and|or)\s*$/.test(content)) return ` ${content} `;
    return /^[\p{L} .'/]+$/u.test(content) && !/^[ei]$/.test(content) ? `\\text{${content.trim()}}` : content;
  });
  return REWRITES.reduce((latex, [pattern, to]) => latex.replace(pattern, to), plain)
    .replace(/\s+/g, ' ')
    .replace(/(?<!\.)[.,;] ?$/, '')
    .trim();
}

/** Splits at the separators that stand outside all brackets. They come back at the odd indexes. */
export function splitOutside(latex: string, separator: RegExp): string[] {
  const tokens = new RegExp(`(${separator.source})|\\\\begin|\\\\end|\\\\[lr]angle|[()[\\]{}]`, 'g');
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, 1: separates, index } of latex.matchAll(tokens)) {
    if (separates === undefined) depth += /^(?:[([{]|\\begin|\\langle)$/.test(token) ? 1 : -1;
    else if (depth === 0) {
      parts.push(latex.slice(start, index).trim(), token.trim());
      start = index + token.length;
    }
  }
  return [...parts, latex.slice(start).trim()];
}

export function partsOutside(latex: string, separator: RegExp): string[] {
  return splitOutside(latex, separator).filter((_, index) => index % 2 === 0);
}
