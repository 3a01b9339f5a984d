import { InputError, messageOf } from '../trace/errors';

export const ANSWER_FORMATS = ['auto', 'boxed', 'hashes', 'choice', 'number', 'text'] as const;
export type AnswerFormat = (typeof ANSWER_FORMATS)[number];

export interface AnswerRule {
  answerFormat: AnswerFormat;
  answerPattern?: string;
}

export interface Answer {
  /** Equal for answers that agree. */
  value: string;
  /** Where it stands in the text, half-open. */
  start: number;
  end: number;
}

type Place = [start: number, end: number];

/** A hyphen after a digit or a letter is a dash or a subtraction, not a sign. */
const NUMBER =
  /(?:(?<![\p{L}\d)])[-−]\$?)?(?:(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?|(?<![\p{L}\d.])\.\d+)(?:[eE][-+]?\d{1,3}(?!\d))?(?:\/\d+)?/dgu;
const DECIMAL = /^([-+]?)((?:\d{1,3}(?:,\d{3})+|\d*)(?:\.\d*)?)(e[-+]?\d+)?(?:\/(\d+))?$/;
const HASHES = /####[ \t]*(\S.*)/dg;
/** In order of trust. A bare A or I before a word is more often English than a choice. */
const CHOICES = [
  /\b(?:[Aa]nswer|ANSWER|[Oo]ption|[Cc]hoice)(?: is)?[\s:*]{0,8}\(?([B-HJ]\b|[AI]\b(?! (?!because|since|as\b)[a-z]))/dg,
  /^\W{0,8}([A-Ja-j])(?:\W{0,8}$|[.):]\s)/dg,
  /\(([A-J])\)/dg,
  /(?<![\p{L}\d'’-])([B-HJ]|[AI](?! [a-z]))(?![\p{L}\d'’-])/dgu,
];

function lastMatch(text: string, pattern: RegExp): Place | undefined {
  let place: Place | undefined;
  for (const { indices } of text.matchAll(pattern)) place = indices![1] ?? indices![0];
  return place;
}

function boxed(text: string): Place | undefined {
  const opening = '\\boxed{';
  const start = text.lastIndexOf(opening) + opening.length;
  if (start < opening.length) return undefined;
  for (let end = start, depth = 1; end < text.length; end++) {
    depth += Number(text[end] === '{') - Number(text[end] === '}');
    if (depth === 0) return [start, end];
  }
  return undefined;
}

/** A unit may follow the number, as in "#### 18 eggs". */
function hashes(text: string): Place | undefined {
  const line = lastMatch(text, HASHES);
  if (!line) return undefined;
  const number = /^(\S*\d)\s+\p{L}[^\d]*$/u.exec(text.slice(...line))?.[1];
  return number && numberOf(number) ? [line[0], line[0] + number.length] : line;
}

const FINDERS: Record<Exclude<AnswerFormat, 'auto'>, (text: string) => Place | undefined> = {
  boxed,
  hashes,
  choice: (text) =>
    CHOICES.reduce<Place | undefined>((place, form) => place ?? lastMatch(text, form), undefined),
  number: (text) => lastMatch(text, NUMBER),
  text: (text) => [0, text.length],
};

/** Digits are kept as text, so that long whole numbers stay apart. */
function numberOf(text: string): string | undefined {
  const [, sign, digits, exponent, divisor] = DECIMAL.exec(text.replace(/[$€£%]/g, '')) ?? [];
  if (!digits || !/\d/.test(digits)) return undefined;
  const plain = digits.replaceAll(',', '');
  if (exponent || divisor) return String(Number(sign + plain + (exponent ?? '')) / Number(divisor ?? 1));
  const [whole, fraction = ''] = plain.split('.');
  const decimals = fraction.replace(/(?<!0)0+$/, '');
  const size = (whole.replace(/^0+/, '') || '0') + (decimals && `.${decimals}`);
  return sign === '-' && size !== '0' ? `-${size}` : size;
}

/** Numbers by value; other answers without case, spacing, LaTeX wrappers or a final full stop. */
function normalAnswer(answer: string): string {
  const bare = answer
    .replace(/\\(?:text|textbf|mathrm|mathbf)\{([^{}]*)\}/g, '$1')
    .replace(/\\[dt]?frac\{(-?\d+)\}\{(\d+)\}/g, '$1/$2')
    .replace(/\\[,!; ]|\\(?=[$%])|\*\*/g, '')
    .replaceAll('{,}', ',')
    .replaceAll('−', '-')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/\.$/, '')
    .replace(/^\((\p{L})\)$/u, '$1')
    .toLowerCase();
  return numberOf(bare) ?? bare;
}

/** Throws an InputError if it is no regular expression. */
export function compileAnswerPattern(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'dgm');
  } catch (error) {
    throw new InputError(`${messageOf(error).replace(/\s+/g, ' ')}. Correct the answer pattern.`);
  }
}

/** Reads only what follows the reasoning. A text that is still inside <think> has no answer. */
function find(text: string, finder: (text: string) => Place | undefined): Answer | undefined {
  const close = text.lastIndexOf('</think>');
  const offset = close < 0 ? 0 : close + '</think>'.length;
  // Full-width digits, as East Asian keyboards type them. Each stays one character, so places hold.
  const rest = text.slice(offset).replace(/[０-９]/g, (digit) => digit.normalize('NFKC'));
  const place = rest.includes('<think>') ? undefined : finder(rest);
  const value = place && normalAnswer(rest.slice(...place));
  return place && value ? { value, start: offset + place[0], end: offset + place[1] } : undefined;
}

/**
 * One extractor for both texts. Under `auto` it is \boxed{}, then ####, then whatever kind of thing the gold
 * answer is: a choice letter, a number or plain text. A gold answer in which it finds nothing is taken whole.
 */
export function readAnswers(
  output: string,
  goldText: string,
  { answerFormat, answerPattern }: AnswerRule,
): { given: Answer | undefined; gold: string } {
  const finder = answerPattern
    ? (text: string) => lastMatch(text, compileAnswerPattern(answerPattern))
    : answerFormat === 'auto'
      ? (text: string) => marked(text) ?? FINDERS[kindOf(goldText)](text)
      : FINDERS[answerFormat];
  return { given: find(output, finder), gold: find(goldText, finder)?.value ?? normalAnswer(goldText) };
}

function marked(text: string): Place | undefined {
  return boxed(text) ?? hashes(text);
}

function kindOf(goldText: string): 'choice' | 'number' | 'text' {
  const gold = find(goldText, marked)?.value ?? normalAnswer(goldText.normalize('NFKC'));
  if (/^(?:(?:the )?answer(?: is|:) \(?)?[a-j]\)?$/.test(gold)) return 'choice';
  return /(?:^|[\s=$(-])\.?\d[\d,./%]*(?:e[-+]?\d+)?(?:\s[^\d]*)?$/.test(gold) ? 'number' : 'text';
}
