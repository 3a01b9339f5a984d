// Reads numbers, formulas, intervals, tuples and lists of them.
import type { AnswerReader, ExtractedAnswer, Rule } from '../reader';
import { areEqual, hasTimedOut, keyOf, scaled } from './equal';
import { findInMark, findInText, findLast, type FoundExpression } from './find';
import { normalLatex, withoutStyles } from './latex';
import { variablesOf } from './recognise';
import { readValue, type MathValue } from './value';

const UNFINISHED = 'it has the right value, but was neither worked out nor marked as the answer';
const TIMED_OUT = 'a formula took too long to work out, and was compared as text';

/** A reader for one gold answer. */
export async function mathReader(goldText: string): Promise<AnswerReader> {
  const variables = variablesOf(goldText);
  const gold = await readValue(goldText, variables);
  const isList = 'items' in gold && gold.type !== 'tuple';
  const goldNumber = numberOf(gold);
  const lastRule = goldNumber === undefined ? 'last-formula' : 'last-number';

  const read = async (
    text: string,
    { written, start, end }: FoundExpression,
    rule: Rule,
  ): Promise<ExtractedAnswer> => {
    const value = await readValue(written, variables);
    const isEqual = areEqual(value, gold) || squeezed(written) === squeezed(goldText);
    // Repeating the 2 + 2 of the question does not answer it, unless a sentence concludes with it.
    const isCalculation = isEqual && rule === 'last-number' && isFormula(value) && !isFormula(gold);
    const isUnfinished =
      isCalculation && !/^(?:\$|\\[)\]]|\*|\s)*\./.test(text.slice(end - 1, end + 10).replace(/^[^.]/, ''));
    const isUnsure = !isEqual && (hasTimedOut(value) || hasTimedOut(gold));
    const doubt = isCalculation ? UNFINISHED : isUnsure ? TIMED_OUT : undefined;
    return {
      start,
      end,
      rule,
      answer: shown(written),
      key: keyOf(value),
      correct: isEqual && !isUnfinished,
      number: isUnfinished ? undefined : numberOf(value),
      doubt,
    };
  };

  return {
    gold: shown(goldText),
    number: goldNumber,

    readMark(text, mark) {
      const found = findInMark(text, mark, variables);
      return found && read(text, found, mark.rule);
    },
    readText(text) {
      const found = findInText(text, variables, isList);
      return found && read(text, found, found.isBold ? 'bold' : lastRule);
    },
    readLast(text) {
      const found = findLast(text, variables);
      return found && read(text, found, lastRule);
    },
  };
}

function numberOf(value: MathValue): number | undefined {
  if (value.type === 'relation' && value.name !== undefined) return numberOf(value.right);
  if (value.type !== 'scalar' || value.variables.length > 0) return undefined;
  const [[re, im]] = scaled(value).values;
  return im === 0 && Number.isFinite(re) ? re : undefined;
}

function isFormula(value: MathValue): boolean {
  return value.type === 'relation'
    ? isFormula(value.right)
    : value.type === 'scalar' && value.isFormula === true;
}

function squeezed(text: string): string {
  return shown(text).replace(/(?<!\d) | (?!\d)/g, '');
}

function shown(text: string): string {
  if (text.length > 2000) return text;
  const plain = withoutStyles(normalLatex(text).replace(/(?<! )\\text/g, ' \\text')).trim();
  return /^-?\d{1,3}(?:,\d{3})+(?:\.\d+)?$/.test(plain) ? plain.replaceAll(',', '') : plain;
}
