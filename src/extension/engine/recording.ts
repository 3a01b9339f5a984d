import { InputError, isAbort, messageOf } from '../../common/errors';
import type { JobEvent, Jobs } from '../../engine/protocol';
import type { Outcome, TraceEvent } from '../../trace/events';
import { runLabel } from '../../trace/runs';
import type { App } from '../app';
import type { OpenTrace } from '../traces/open-trace';
import { viewedTokensOf } from './in-view';
import { activityOf } from './progress';
import type { Turn } from './queue';

type TraceJob = 'generate' | 'analyze' | 'redecode' | 'reread' | 'replay' | 'measure';

const ACTIVITIES: Record<TraceJob, string> = {
  generate: 'Generating',
  analyze: 'Analyzing',
  redecode: 'Re-decoding',
  reread: 'Analyzing',
  replay: 'Opening the sample',
  measure: 'Measuring layers',
};

/** Runs a job into a trace. However it ends, the tokens so far stay. `onBegin` comes with its first run. */
export async function recordJob<Name extends TraceJob>(
  app: App,
  turn: Turn,
  open: OpenTrace,
  job: { name: Name; request: Jobs[Name]['request']; onBegin?: () => void },
): Promise<void> {
  const activity = ACTIVITIES[job.name];
  const runs: string[] = [];
  const [writing, measuring] = [new Set<string>(), new Set<string>()];
  const measure = speedometer((speed) => app.queue.setSpeed(speed));
  const receive = (event: TraceEvent): void => {
    open.receive(event);
    measure(event);
    if (event.type === 'run') writing.add(event.run.id);
    if (event.type === 'finish') writing.delete(event.run);
    if (event.type === 'measuring') measuring[event.active ? 'add' : 'delete'](event.run);
    if (event.type === 'run' && runs.push(event.run.id) === 1) job.onBegin?.();
    if (writing.size === 0 && measuring.size > 0) turn.stepAside();
  };
  // Only this job's runs, because another job may be writing into the same trace.
  const settle = (outcome: Outcome): void => {
    for (const run of writing) open.receive({ type: 'finish', run, outcome });
    for (const run of measuring) open.receive({ type: 'measuring', run, active: false });
  };
  const onEvent = (event: JobEvent): void => {
    if (event.type === 'progress') turn.report(activityOf(event.progress));
    if (event.type === 'trace') receive(event.event);
  };
  turn.report(activity);
  try {
    await turn.run(job.name, job.request, onEvent, viewedTokensOf(open));
    settle({ finish: 'stopped' });
  } catch (error) {
    const hasBegun = runs.length + measuring.size > 0;
    settle(isAbort(error) ? { finish: 'stopped' } : { finish: 'error', error: messageOf(error) });
    if (!isAbort(error) || !hasBegun) throw error;
  }

  const made = open.trace?.runs.filter(({ id }) => runs.includes(id)) ?? [];
  for (const run of made) {
    app.log.info(`${activity} ${open.title}, ${runLabel(run)}: ${run.tokens.length} tokens, ${run.finish}`);
    for (const note of run.notes ?? []) app.log.info(note);
  }
  const failed = made.find(({ finish }) => finish === 'error');
  if (failed) throw new InputError(`${runLabel(failed)} failed: ${failed.error}`);
}

/** Generated tokens a second: by the clock while they arrive, then the engine's own figure for one run. */
function speedometer(show: (tokensPerSecond: number) => void): (event: TraceEvent) => void {
  let since: number | undefined;
  let count = 0;
  /** Of each run that is being written. Tokens before that come again only to bring their layers. */
  const lengths = new Map<string, number>();
  return (event) => {
    if (event.type === 'run') lengths.set(event.run.id, event.run.tokens.length);
    if (event.type === 'finish' && event.outcome.tokensPerSecond) show(event.outcome.tokensPerSecond);
    if (event.type !== 'tokens' || event.index !== lengths.get(event.run)) return;
    lengths.set(event.run, event.index + event.tokens.length);
    if (event.tokens.at(-1)?.origin !== 'generated') return;
    if (since !== undefined) count += event.tokens.length;
    since ??= performance.now();
    const seconds = (performance.now() - since) / 1000;
    if (seconds > 0.2) show(count / seconds);
  };
}
