import { resample, type AnswerFollower } from '../../causes/forks';
import type { ForkPlan, Forks } from '../../causes/types';
import { InputError } from '../../common/errors';
import { grade, type Grade } from '../../evaluation/grading/grade';
import { ownAnswer } from '../../evaluation/grading/own-answer';
import type { Rule } from '../../evaluation/grading/reader';
import { compileAnswerPattern, type GradingSettings } from '../../evaluation/grading/settings';
import { textOf } from '../../trace/runs';
import type { Job } from '../job';
import type { ForksRequest } from '../protocol';
import { withStrategies } from '../strategies';
import { tracedTextNotes } from './causes';

const MARKED: readonly Rule[] = ['boxed', 'hashes', 'tag', 'statement', 'pattern'];
/** Each report holds all the samples so far. */
const REPORT_MS = 300;

export async function forksJob(request: ForksRequest, job: Job): Promise<Forks> {
  const { plan, tokens } = request;
  const follower = await followerOf(plan, textOf(tokens.slice(plan.reply.start, plan.reply.end)));
  return withStrategies([plan.strategy], { ...request, edits: plan.edits }, job, async (open, [strategy]) => {
    const { context } = open.model;
    if (plan.points.at(-1)!.position >= context) {
      throw new InputError(
        `The reply goes on past the model's context of ${context} tokens. Choose a span that ends before that.`,
      );
    }
    const noted = { ...plan, notes: [...tracedTextNotes(request, open), ...plan.notes] };
    let reported = -Infinity;
    const onSample = (soFar: () => Forks): void => {
      if (performance.now() - reported < REPORT_MS) return;
      job.reportForks(soFar());
      reported = performance.now();
    };
    return resample(strategy, { plan: noted, tokens, follower, onSample }, job);
  });
}

/** Samples are graded against the followed answer, whose kind decides how theirs are read. */
async function followerOf({ answer, answerPattern }: ForkPlan, reply: string): Promise<AnswerFollower> {
  if (answerPattern !== undefined) compileAnswerPattern(answerPattern);
  const settings: GradingSettings = { answerFormat: 'auto', answerPattern };
  const followed = (answer ?? (await ownAnswer(reply, settings)))?.trim();
  if (!followed) {
    throw new InputError(
      answerPattern === undefined
        ? 'The reply gives no answer to follow. Continue it to its end, or name the answer.'
        : 'The answer pattern finds nothing in the reply. Correct it, or name the answer to follow.',
    );
  }
  return {
    followed,
    async read(text) {
      const read = (output: string): Promise<Grade> => grade(output, { accepted: [followed] }, settings);
      const { reading } = await read(text);
      if (!reading) return undefined;
      // The grader keeps "8 + 2 = 10" whole, but it gives the same answer as "10".
      const result = /\d.*=\s*(-?[\d.,/]+)$/.exec(reading.answer)?.[1];
      const { key, answer, correct } =
        (result && !reading.correct && !answerPattern && (await read(result)).reading) || reading;
      return { key, text: answer, isFollowed: correct, isMarked: MARKED.includes(reading.rule) };
    },
  };
}
