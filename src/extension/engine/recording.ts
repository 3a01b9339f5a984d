import { InputError, isAbort, messageOf } from '../../common/errors';
import type { Jobs } from '../../engine/protocol';
import type { TraceEvent } from '../../trace/events';
import { runLabel } from '../../trace/runs';
import type { App } from '../app';
import type { OpenTrace } from '../traces/open-trace';
import { activityOf } from './progress';
import type { Turn } from './queue';

type TraceJob = 'generate' | 'analyze' | 'redecode' | 'reread' | 'replay';

const ACTIVITIES: Record<TraceJob, string> = {
  generate: 'Generating',
  analyze: 'Analyzing',
  redecode: 'Re-decoding',
  reread: 'Analyzing',
  replay: 'Opening the sample',
};

/** Runs a job into a trace. However it ends, the tokens so far stay. `onBegin` comes with its first run. */
export async function recordJob<Name extends TraceJob>(
  app: App,
  turn: Turn,
  open: OpenTrace,
  job: { name: Name; request: Jobs[Name]['request']; onBegin: () => void },
): Promise<void> {
  const activity = ACTIVITIES[job.name];
  const runs: string[] = [];
  const measure = speedometer((speed) => app.queue.setSpeed(speed));
  turn.report(activity);
  try {
    await turn.run(job.name, job.request, (event) => {
      if (event.type === 'progress') turn.report(activityOf(event.progress));
      if (event.type !== 'trace') return;
      open.receive(event.event);
      measure(event.event);
      if (event.event.type === 'run' && runs.push(event.event.run.id) === 1) job.onBegin();
    });
    open.settle({ finish: 'stopped' });
  } catch (error) {
    open.settle(isAbort(error) ? { finish: 'stopped' } : { finish: 'error', error: messageOf(error) });
    if (!isAbort(error) || runs.length === 0) throw error;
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
  return (event) => {
    if (event.type === 'finish' && event.outcome.tokensPerSecond) show(event.outcome.tokensPerSecond);
    if (event.type !== 'tokens' || event.tokens.at(-1)?.origin !== 'generated') return;
    if (since !== undefined) count += event.tokens.length;
    since ??= performance.now();
    const seconds = (performance.now() - since) / 1000;
    if (seconds > 0.2) show(count / seconds);
  };
}
