import type { JobEvent, JobName, Jobs } from '../engine/protocol';
import { applyEvent, emptyTrace, type TraceEvent } from '../trace/events';
import { serializeTrace } from '../trace/parse';
import type { Trace } from '../trace/schema';
import { EXIT } from './exit';
import type { CommonOptions } from './options';
import { deliver } from './output';
import { StatusLine } from './print/status-line';
import { TokenStream } from './print/token-stream';
import { legend } from './print/tokens';

/** Runs a job in this process. The first Ctrl-C stops it, and a second ends the process. */
export async function runJob<Name extends JobName>(
  name: Name,
  request: Jobs[Name]['request'],
  options: CommonOptions,
  onTrace?: (event: TraceEvent) => void,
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
      onTrace?.(event.event);
    }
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

/** Runs a job that adds runs to `base` or begins a trace. However they end, their tokens are delivered. */
export async function runTraceJob<Name extends 'generate' | 'analyze' | 'redecode' | 'reread'>(
  name: Name,
  request: Jobs[Name]['request'],
  options: CommonOptions,
  { base, summarise }: { base?: Trace; summarise: (trace: Trace) => string },
): Promise<void> {
  let trace = base;
  const earlier = base?.runs.length ?? 0;
  const stream = options.json ? undefined : new TokenStream(earlier);
  try {
    await runJob(name, request, options, (event) => {
      if (event.type === 'model') trace ??= emptyTrace(event.model);
      applyEvent(trace!, event);
      stream?.update(trace!, event);
    });
  } finally {
    const runs = trace?.runs.slice(earlier) ?? [];
    if (runs.length > 0) {
      await deliver(options, {
        json: () => serializeTrace(trace!),
        human: () => legend() + summarise(trace!),
      });
    }
    if (runs.some(({ finish }) => finish === 'stopped')) process.exitCode = EXIT.stopped;
  }
}
