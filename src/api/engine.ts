import { join } from 'node:path';
import { InputError, isAbort } from '../common/errors';
import { EngineClient } from '../engine/client';
import type { JobEvent, JobRunner } from '../engine/protocol';
import type { CallOptions } from './options';

/** The engine's messages end in the flag to pass. These are the library's names for those flags. */
const FLAG_NAMES: Record<string, string> = {
  'with --grid.': 'to loadModel as options.grid.',
  'with --text.': 'in data.columns.text.',
  'with --reference.': 'in data.columns.reference.',
  'with --answer.': 'in data.columns.answer.',
};

/**
 * An engine in a child process, and the calls that are running on it. ONNX Runtime must not be loaded into the
 * caller's process: it blocks the event loop during a forward pass, needs an environment variable to turn its
 * telemetry off, and makes the thread's arithmetic round very small numbers to zero.
 */
export class LibraryEngine {
  private readonly client = new EngineClient({
    enginePath: join(__dirname, 'engine.js'),
    detached: true,
    // What a custom stage logs, and the stack of an error that is our own fault.
    onLog: (line) => console.error('%s', line),
  });
  private readonly running = new Map<AbortController, Promise<unknown>>();
  private closing?: Promise<void>;

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  /** Runs one call's jobs, under its signal and with its callback for progress. */
  runnerFor({ signal: given, onProgress }: CallOptions): JobRunner {
    return {
      run: async (name, request, { onEvent } = {}) => {
        const controller = new AbortController();
        const signal = given ? AbortSignal.any([given, controller.signal]) : controller.signal;
        let thrown: { error: unknown } | undefined;
        const listen = (event: JobEvent): void => {
          try {
            if (event.type !== 'progress') onEvent?.(event);
            else if (!thrown) onProgress?.(event.progress);
          } catch (error) {
            // The connection would swallow an error in the caller's callback.
            thrown = { error };
            controller.abort();
          }
        };
        const job = Promise.allSettled([this.client.run(name, request, { signal, onEvent: listen })]);
        this.running.set(controller, job);
        const [ended] = await job;
        this.running.delete(controller);
        if (thrown) throw thrown.error;
        if (ended.status === 'fulfilled') return ended.value;
        throw signal.aborted && isAbort(ended.reason) ? signal.reason : withOptionNames(ended.reason);
      },
    };
  }

  /** Stops the running jobs, lets them deliver what they have, and ends the process. */
  close(): Promise<void> {
    const reason = new InputError('The model was disposed during this call. Await the call first.');
    for (const controller of this.running.keys()) controller.abort(reason);
    return (this.closing ??= Promise.all(this.running.values()).then(() => this.client.dispose()));
  }
}

function withOptionNames(error: unknown): unknown {
  if (!(error instanceof InputError)) return error;
  const message = error.message.replace(/with --\w+\.$/, (flag) => FLAG_NAMES[flag] ?? flag);
  return message === error.message ? error : new InputError(message, error.remedy);
}
