// From a question about a run to the engine's job.
import { planForks } from '../../causes/fork-plan';
import { checkPredicted, tracedText } from '../../causes/traced-text';
import type { Jobs, ModelRequest } from '../../engine/protocol';
import type { Trace } from '../../formats/trace';
import type { CauseKind, CauseQuestion } from '../../panel/causes';
import { findRun, tokensOf } from '../../trace/runs';

/** A job's request, but for the model. */
export type CauseJob = {
  [Name in CauseKind]: {
    name: Name;
    request: Omit<Jobs[Name]['request'], keyof Omit<ModelRequest, 'edits'>>;
  };
}[CauseKind];

/** Each job gets the edits under which its tokens were measured. Throws if the run cannot answer the question. */
export function jobFor(trace: Trace, question: CauseQuestion): CauseJob {
  const run = findRun(trace, question.run);
  const { length } = tokensOf(trace, run);
  if ('position' in question)
    checkPredicted({ start: question.position, end: question.position + 1 }, length);

  switch (question.kind) {
    case 'attribute': {
      const { position, against, head, sublayers } = question;
      const text = tracedText(trace, run, position);
      return { name: 'attribute', request: { ...text, position, against, head, sublayers } };
    }
    case 'sources': {
      const { span, level, within, masks, seed } = question;
      checkPredicted(span, length);
      const text = tracedText(trace, run, span.end - 1);
      return { name: 'sources', request: { ...text, span, level, within, masks, seed, scoresAhead: true } };
    }
    case 'forks': {
      const plan = planForks(trace, run, question);
      const text = tracedText(trace, run, plan.reply.end - 1);
      return { name: 'forks', request: { ...text, plan, edits: plan.edits } };
    }
    case 'patch': {
      const { position, against, corrupt } = question;
      const { tokens, edits, ...rest } = tracedText(trace, run, position);
      const clean = { ...rest, tokens: tokens.slice(0, position) };
      return { name: 'patch', request: { clean, corrupt, target: tokens[position].id, against, edits } };
    }
  }
}
