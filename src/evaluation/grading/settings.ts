import { InputError, messageOf } from '../../common/errors';
import type { AnswerFormat } from '../../formats/metric-settings';

/** Raise it whenever a verdict may change, so that a resumed experiment grades its kept samples again. */
export const GRADER_VERSION = 3;

export interface GradingSettings {
  answerFormat: AnswerFormat;
  answerPattern?: string;
}

/** Throws an InputError if it is no regular expression. */
export function compileAnswerPattern(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'dgm');
  } catch (error) {
    throw new InputError(`${messageOf(error).replace(/\s+/g, ' ')}. Correct the answer pattern.`);
  }
}
