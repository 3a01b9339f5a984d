// Reads dates, however they are written.
import { casual, GB, type ParsedResult } from 'chrono-node/en';
import {
  tailOf,
  textAt,
  type AnswerReader,
  type ExtractedAnswer,
  type Rule,
  type CharacterSpan,
} from './reader';
import { isDenied } from './sentences';

const PARTS = ['year', 'month', 'day'] as const;
const MONTH = /\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)/i;
const NUMERIC = /^(?:\d{4}[/.-]\d\d?[/.-]\d\d?|\d{1,2}([/.-])\d{1,2}\1\d{4})/;
/** Nothing may depend on today. A leap year lets 29 February stand without one. */
const REFERENCE = new Date(2000, 6, 1);

interface Found extends CharacterSpan {
  /** Year, month and day, as far as they are stated. */
  parts: (number | null)[];
}

function datesIn(text: string, dayFirst: boolean): Found[] {
  const isStated = ({ text: written, start }: ParsedResult): boolean =>
    (MONTH.test(written) || NUMERIC.test(written)) && /\d/.test(written) && start.isCertain('month');
  return (dayFirst ? GB : casual)
    .parse(text, REFERENCE)
    .filter(isStated)
    .map(({ index, text: written, start, end }) => ({
      start: index,
      end: index + written.length,
      parts: [start, ...(end ? [end] : [])].flatMap((date) =>
        PARTS.map((part) => (date.isCertain(part) ? date.get(part) : null)),
      ),
    }));
}

/** Undefined unless the whole gold answer is a date. */
export function dateReader(goldText: string): AnswerReader | undefined {
  const bare = goldText.trim().replace(/^(?:on|in) (?:the )?|^the |\.$/gi, '');
  if (bare.length > 60 || !/\d/.test(bare) || !(MONTH.test(bare) || NUMERIC.test(bare))) return undefined;
  // 3/4/2020 is read month first, unless the gold answer shows that its day comes first.
  const dayFirst = Number(/^(\d\d)[/.-]/.exec(bare)?.[1]) > 12 || /^\d\d?\.\d/.test(bare);
  const [gold] = datesIn(bare, dayFirst);
  if (gold?.start !== 0 || gold.end !== bare.length) return undefined;

  const read = (text: string, span: CharacterSpan, rule: Rule): ExtractedAnswer | undefined => {
    const own = textAt(text, span);
    const dates = datesIn(own, dayFirst).filter((date) => !isDenied(own, date));
    const date = dates.at(rule === 'last-date' ? -1 : 0);
    if (!date) return undefined;
    // An answer may be more exact than the gold one, but not less.
    const correct =
      date.parts.length === gold.parts.length &&
      gold.parts.every((part, at) => part === null || part === date.parts[at]);
    const [answer, key] = [textAt(own, date), date.parts.join()];
    const doubt = dates.some(({ parts }) => parts.join() !== key)
      ? 'the output names several dates'
      : undefined;
    return { start: span.start + date.start, end: span.start + date.end, rule, answer, key, correct, doubt };
  };
  return {
    gold: bare,
    readMark: (text, mark) => read(text, mark, mark.rule),
    readText: (text) => read(text, tailOf(text), 'last-date'),
  };
}
