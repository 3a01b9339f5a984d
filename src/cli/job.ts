import type { CallContext } from '../api/context';
import type { LayerChoice } from '../common/settings';
import type { JobEvent, JobName, JobOptions, Jobs, Resources } from '../engine/protocol';
import type { Trace } from '../formats/trace';
import { serializeTrace } from '../formats/trace-file';
import { visibleLine } from '../report/visible';
import { positionsWithoutLayers } from '../trace/missing-layers';
import { lensFromFlags, modelFromFlags, type CommonOptions } from './options';
import { deliver, EXIT } from './output';
import { StatusLine } from './print/status-line';
import { COLOURED } from './print/style';
import { TokenStream } from './print/token-stream';
import { legend } from './print/tokens';

const CUT_SHORT = 'It was stopped before every token had its layers. The command measure adds them.';

/** Runs a job in this process. The first Ctrl-C stops it, and a second ends the process. */
export async function runJob<Name extends JobName>(
  name: Name,
  request: Jobs[Name]['request'],
  options: CommonOptions,
  job: Pick<JobOptions, 'onEvent'> = {},
): Promise<Jobs[Name]['result']> {
  // Imported late, so that help and bad input do not wait for the model's code.
  const { Runner } = await import('../engine/runner');
  const runner = new Runner();
  const status = new StatusLine();
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  const onEvent = (event: JobEvent): void => {
    if (event.type === 'progress') status.show(event.progress);
    else if (event.type === 'log') {
      if (options.verbose) status.log(event.line);
    } else if (event.type === 'trace') {
      // From here on, the tokens themselves show people the progress.
      if (event.event.type === 'run' && !options.json) status.close();
    }
    job.onEvent?.(event);
  };
  process.once('SIGINT', stop);
  try {
    return await runner.run(name, request, { signal: controller.signal, onEvent });
  } finally {
    status.close();
    await runner.run('unloadModel', null);
    process.off('SIGINT', stop);
  }
}

/** For running the library's calls in this process, on the model that the flags choose. */
export function contextFromFlags(options: CommonOptions, resources: Resources = {}): CallContext {
  return {
    runner: { run: (name, request, job) => runJob(name, request, options, job) },
    modelFor: (traced) => ({
      model: modelFromFlags(options, traced),
      lens: lensFromFlags(options, traced),
      ...resources,
    }),
  };
}

/** Runs a call that adds runs to `base` or begins a trace. However they end, their tokens are delivered. */
export async function runTraceCall(
  call: (context: CallContext) => Promise<Trace>,
  options: CommonOptions,
  {
    base,
    resources,
    layers,
    summarise,
  }: { base?: Trace; layers?: LayerChoice; resources?: Resources; summarise: (trace: Trace) => string },
): Promise<void> {
  let trace = base;
  const earlier = base?.runs.length ?? 0;
  const stream = options.json ? undefined : new TokenStream(earlier);
  try {
    await call({
      ...contextFromFlags(options, resources),
      // In colour, a token is underlined if it is a substitution, which only its layers tell.
      layersAtOnce: stream !== undefined && COLOURED,
      onTrace(soFar, event) {
        trace = soFar;
        stream?.update(soFar, event);
      },
    });
  } finally {
    const runs = trace?.runs.slice(earlier) ?? [];
    if (runs.length > 0) {
      await deliver(options, {
        json: () => serializeTrace(trace!),
        human: () => legend(runs[0], layers) + summarise(trace!),
      });
    }
    // Without --json, the summary has them.
    const notes = new Set(options.json ? runs.flatMap((run) => run.notes ?? []) : []);
    for (const note of notes) process.stderr.write(`${visibleLine(note)}\n`);
    const isCutShort = layers !== 'final' && runs.some((run) => positionsWithoutLayers(run).length > 0);
    const isFailed = runs.some(({ finish }) => finish === 'error');
    if (isCutShort && !isFailed && options.json) process.stderr.write(`${CUT_SHORT}\n`);
    if (isCutShort || runs.some(({ finish }) => finish === 'stopped')) process.exitCode = EXIT.stopped;
  }
}
