import assert from 'node:assert/strict';
import { grade } from '../../src/evaluation/grading/grade';

/** `gold` is one accepted answer or several. The options are the grader's settings, and the row's choices. */
export function gradeOf(
  output: string,
  gold: string | string[],
  { choices, firstIndex, ...settings } = {} as never,
) {
  return grade(
    output,
    { accepted: [gold].flat(), choices, firstIndex },
    { answerFormat: 'auto', ...settings },
  );
}

/** Each case is an output and a gold answer. Every case is tried, so that a failure lists all that differ. */
export async function assertVerdicts(correct: boolean, cases, options?) {
  const others = [];
  for (const [output, gold] of cases) {
    const { reading, gold: read } = await gradeOf(output, gold, options);
    if ((reading?.correct ?? false) !== correct)
      others.push(`${JSON.stringify(output)}: read ${reading?.answer} by ${reading?.rule}, against ${read}`);
  }
  assert.deepEqual(others, []);
}
