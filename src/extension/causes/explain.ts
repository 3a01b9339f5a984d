// Answers a question about why a run's tokens were written, and keeps the answer with the trace.
import { isDeepStrictEqual } from 'node:util';
import { InputError, isAbort, messageOf } from '../../common/errors';
import type { JobEvent } from '../../engine/protocol';
import { writerOf } from '../../metrics/stretches';
import type { CauseAnswer, CauseKind, CauseQuestion } from '../../panel/causes';
import { findRun, modelOf } from '../../trace/runs';
import type { App } from '../app';
import { resourcesFor } from '../commands/model-choice';
import { activityOf } from '../engine/progress';
import type { Turn } from '../engine/queue';
import { withTracedModel } from '../engine/traced-model';
import { lensAfter } from '../fit/lens';
import type { KeptAnswers } from '../traces/answers';
import type { OpenTrace } from '../traces/open-trace';
import { jobFor } from './job';

const ACTIVITIES: Record<CauseKind, string> = {
  attribute: 'Attributing',
  sources: 'Finding the sources',
  forks: 'Resampling',
  patch: 'Patching',
};

/** Work that nobody asked for is announced only if it takes longer, so that it can be stopped. */
const QUIET_MS = 1500;

/**
 * A person's question gives way to their next one, and a program's is always answered. The panel's own follows the
 * selection, and is answered only if the model is in memory.
 */
type Asker = 'person' | 'program' | 'panel';

/** For the Causes tab, which shows a fault itself. Rejects only with one that needs a notification's button. */
export async function explainInPanel(
  app: App,
  open: OpenTrace,
  question: CauseQuestion,
  load: boolean,
): Promise<void> {
  try {
    await explain(app, open, question, load ? 'person' : 'panel');
  } catch (error) {
    if (load && !(error instanceof InputError && !error.remedy)) throw error;
    if (!isAbort(error)) app.log.warn(messageOf(error));
  }
}

/** Resolves to the job's result, or to undefined if the question was dropped. */
export async function explain(
  app: App,
  open: OpenTrace,
  question: CauseQuestion,
  asker: Asker,
): Promise<CauseAnswer['result']> {
  const { answers } = open;
  const trace = open.requireTrace();
  const position = 'position' in question ? question.position : (question.span?.end ?? Infinity) - 1;
  const model = modelOf(trace, writerOf(trace, findRun(trace, question.run), position));
  const load = asker !== 'panel';
  const isWanted = (): boolean => {
    if (load) return asker === 'program' || answers.holds(question);
    return answers.isLastAsked(question) && !isKept(answers, question);
  };
  answers.ask(question);
  if (load) answers.begin(question);

  try {
    // A question that cannot be answered loads no model.
    if (load) jobFor(trace, question);
    const activity = load ? ACTIVITIES[question.kind] : null;
    const options = { load, ask: asker !== 'program', activity, isWanted };
    const result = await withTracedModel(app, model, options, async (turn, request) => {
      if (!isWanted()) return undefined;
      if (activity) turn.report(activity);
      else answers.begin(question);
      const job = jobFor(open.requireTrace(), question);
      const decoding = job.name === 'forks' && {
        ...(await resourcesFor(app, model.id, [job.request.plan.strategy])),
        lens: lensAfter(model, model, {}),
      };
      const onEvent = followJob(turn, answers, question, asker);
      return turn.run(job.name, { ...request, ...decoding, ...job.request }, onEvent);
    });
    const isStopped = result !== undefined && 'complete' in result && !result.complete;
    answers.update(question, { status: isStopped ? 'stopped' : 'finished', progress: undefined, result });
    return result;
  } catch (error) {
    if (!load && !isAbort(error) && isWanted()) answers.begin(question);
    const ending = isAbort(error)
      ? ({ status: 'stopped' } as const)
      : ({ status: 'failed', error: messageOf(error) } as const);
    answers.update(question, { ...ending, progress: undefined });
    throw error;
  }
}

/** Keeps a job's progress and partial results, and stops it once nobody is waiting for them. */
function followJob(
  turn: Turn,
  answers: KeptAnswers,
  question: CauseQuestion,
  asker: Asker,
): (event: JobEvent) => void {
  const announceAt = performance.now() + (asker === 'panel' ? QUIET_MS : 0);
  let shown: string | undefined;
  return (event) => {
    if (asker !== 'program' && !answers.holds(question)) return turn.stop();
    if (event.type === 'forks') answers.update(question, { result: event.forks });
    if (event.type !== 'progress') return;
    const activity = activityOf(event.progress);
    if (performance.now() >= announceAt) turn.report(activity);
    // Every change sends all the answers to the panel again.
    if (activity !== shown) answers.update(question, { progress: event.progress });
    shown = activity;
  };
}

/** As JSON, because a field that is undefined does not survive the way from the panel. */
function isKept({ latest }: KeptAnswers, question: CauseQuestion): boolean {
  const plain = (value: unknown = null): unknown => JSON.parse(JSON.stringify(value));
  return isDeepStrictEqual(plain(latest[question.kind]?.question), plain(question));
}
