// Finds the mathematics in running text: what is between LaTeX delimiters, and numbers and formulas without any.
import { closingBrace } from '../marks';
import { textAt, trimmed, type CharacterSpan } from '../reader';
import { FUNCTIONS } from './latex';

export interface MathSpan extends CharacterSpan {
  /** With its delimiters, or the words that follow it as its unit. */
  outer: CharacterSpan;
}

const DELIMITED =
  /\$\$([^$]{1,2000}?)\$\$|\\\[([^]{1,2000}?)\\\]|\\\(([^\n]{1,1000}?)\\\)|(?<![\\\d])\$((?:\\.|[^$\n\\]){1,1000})\$(?!\d)/dg;
/** Between the signs of two prices there is prose, not a formula. */
const PRICES = /^[\d.,]+(?:[^\\{]*?\s)?\p{L}{2,}\s|\s[(=*+x×-] ?$|<</u;

const NUMBER = String.raw`(?:\d{1,3}(?:(?:,|\{,\}|,\\!)\d{3})+(?!\d)|[1-9]\d{0,2}(?: \d{3})+(?![\d,/-])|\d+)(?:\.\d+)?(?:[eE][-+]?\d{1,3}(?!\d))?|(?<![\p{L}\d.])\.\d+`;
const TOKEN = new RegExp(
  [
    String.raw`(?<number>(?:\\?\$|[€£¥₹])?(?:${NUMBER})|[¼-¾⅐-⅞π∞])`,
    String.raw`(?<operator>\\(?:times|cdot|div|pm|cup|in|[lg]eq?|approx)(?![a-z])|<=|>=|[-−–+*/^=<>≤≥≈±×·÷∪∈]|(?<=\d):(?=\d))`,
    String.raw`(?<command>\\[a-zA-Z]+|√|(?:${FUNCTIONS}|sqrt|pi)(?![a-z]))`,
    String.raw`(?<suffix>\\?%|[°⁰¹²³⁴-⁹⁻]+|_\d+)`,
    String.raw`(?<open>[([{]|\\\{)`,
    String.raw`(?<word>[A-Za-zÀ-ÖØ-öø-ÿ]+(?:['’][a-z]+)?)`,
  ].join('|'),
  'uy',
);
const GROUP = /(?:[([]|\\\{)((?:[^()[\]\n]|\([^()\n]{0,80}\)){1,200}?)(?:[)\]]|\\\})/y;
const UNIT_WORDS =
  / ?(?:(?:square|sq\.?|cubic|hundred|thousand|[mb]illion|trillion) )?(?:[ap]\.m\.|[A-Za-z]+(?:\^\{?\d\}?|[²³])?)/y;

type Kind = 'number' | 'operator' | 'command' | 'suffix' | 'group' | 'letter' | 'word';
interface Token extends CharacterSpan {
  kind: Kind;
}

/** In order. `variables` are the letters that may stand alone, or run together, as a formula. */
export function mathSpansOf(text: string, variables: string): MathSpan[] {
  const spans: MathSpan[] = [];
  let from = 0;
  DELIMITED.lastIndex = 0;
  for (let match; (match = DELIMITED.exec(text));) {
    if (match[4] !== undefined && PRICES.test(match[4])) {
      DELIMITED.lastIndex = match.index + 1;
      continue;
    }
    const [start, end] = match.indices!.slice(1).find(Boolean)!;
    const outer = { start: match.index, end: DELIMITED.lastIndex };
    for (const span of bareSpans(text, { start: from, end: outer.start }, variables)) spans.push(span);
    spans.push({ ...trimmed(text, { start, end }), outer });
    from = outer.end;
  }
  return spans.concat(bareSpans(text, { start: from, end: text.length }, variables));
}

function bareSpans(whole: string, within: CharacterSpan, variables: string): MathSpan[] {
  const text = whole.slice(0, within.end);
  const runs: Token[][] = [[]];
  for (let at = within.start; at < within.end;) {
    const token = tokenAt(text, at, variables);
    at = token?.end ?? at + 1;
    const run = runs.at(-1)!;
    if (token && token.kind !== 'word' && run.length > 0 && follows(text, run, token)) run.push(token);
    else if (token && token.kind !== 'word') runs.push([token]);
  }
  return runs.flatMap((run) => spanOfRun(text, run, variables) ?? []);
}

function tokenAt(text: string, start: number, variables: string): Token | undefined {
  TOKEN.lastIndex = start;
  const { groups, 0: word = '' } = TOKEN.exec(text) ?? {};
  if (!groups) return undefined;
  const end = start + word.length;
  if (groups.open) {
    const close = word === '{' ? closingBrace(text.slice(0, end + 200), end) + 1 : groupEnd(text, start);
    return close > 0 ? { kind: 'group', start, end: close } : undefined;
  }
  if (groups.word) {
    const isLetters =
      word.length === 1 || (word.length < 4 && [...word].every((one) => variables.includes(one)));
    // The digits of H2O and the power of cm^2 belong to the word.
    const rest = /^(?:\d+\w*|\^\{?\d\}?)/.exec(text.slice(end, end + 20))?.[0] ?? '';
    const isName = /^\d/.test(rest) && !/\d/.test(text[start - 1] ?? '');
    return isLetters && !isName
      ? { kind: 'letter', start, end }
      : { kind: 'word', start, end: end + rest.length };
  }
  const kind = (['number', 'operator', 'command', 'suffix'] as const).find((name) => groups[name])!;
  return { kind, start, end };
}

/** Brackets around prose are no group, but may hold numbers of their own. */
function groupEnd(text: string, start: number): number {
  GROUP.lastIndex = start;
  const inside = GROUP.exec(text)?.[1].replace(
    new RegExp(`\\\\[a-z]+|${FUNCTIONS}|sqrt|pi|inf(?:inity)?`, 'g'),
    '',
  );
  return inside === undefined || /\p{L}{3}/u.test(inside) ? 0 : GROUP.lastIndex;
}

function follows(text: string, run: Token[], next: Token): boolean {
  const last = run.at(-1)!;
  const gap = text.slice(last.end, next.start);
  if (gap !== '' && gap !== ' ') return false;
  const [own, ahead] = [textAt(text, next), text.slice(next.start, next.start + 24)];
  if (next.kind === 'operator') {
    // Markdown's stars, and the minus of "3 -4", which is a sign.
    if (ahead.startsWith('**') && !/^\*\*[\d(]/.test(ahead)) return false;
    return last.kind === 'operator' || gap === '' || !/^[-−]\S/.test(ahead);
  }
  if (last.kind === 'operator' || gap === '')
    return !(last.kind === 'number' && /^\$?\d/.test(own) && gap === '');
  if (last.kind === 'command' || next.kind === 'command' || own === 'π') return true;
  if (last.kind === 'number') return /^(?:\d+\/\d|[¼-¾⅐-⅞%]|x \d)/.test(ahead);
  return textAt(text, last) === 'x' && run.at(-2)?.kind === 'number' && next.kind === 'number';
}

function spanOfRun(text: string, tokens: Token[], variables: string): MathSpan | undefined {
  const isSign = (token: Token, next?: Token): boolean =>
    /^[-−±]|^\\pm/.test(textAt(text, token)) &&
    (next?.start === token.end || token.end - token.start > 1 || text[token.start] === '±') &&
    !/[\p{L}\d)]/u.test(text[token.start - 1] ?? '');
  const first = tokens.findIndex((token, at) => token.kind !== 'operator' || isSign(token, tokens[at + 1]));
  let run = first < 0 ? [] : tokens.slice(first, tokens.findLastIndex(({ kind }) => kind !== 'operator') + 1);
  if (run.length === 0) return undefined;
  const written = text.slice(run[0].start, run.at(-1)!.end);
  // "Pages 3-5" is a range.
  if (/^\d+[-–]\d+$/.test(written)) run = run.slice(-1);
  const letters = written.replace(/\\[a-zA-Z]+/g, '').match(/[a-z]/gi) ?? [];
  const isFormula = letters.length > 0 && letters.every((letter) => variables.includes(letter));
  if (!isFormula && !/[\d¼-¾⅐-⅞π∞]|\\(?:pi|infty)|^pi$/.test(written)) return undefined;
  // The article, and the pronoun.
  if (/^[aAI]$/.test(written) && /^ \p{L}/u.test(text.slice(run[0].end, run[0].end + 2))) return undefined;
  const span = { start: run[0].start, end: run.at(-1)!.end };
  return { ...span, outer: span };
}

/** The word after a span, which may be its unit. */
export function unitAfter(text: string, { outer }: MathSpan): string {
  UNIT_WORDS.lastIndex = outer.end;
  return UNIT_WORDS.exec(text)?.[0] ?? '';
}
