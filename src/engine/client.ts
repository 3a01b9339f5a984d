import { EngineProcess, type EngineOptions } from './process';
import type { JobName, JobOptions, JobRunner, Jobs } from './protocol';

export type { EngineExit, EngineOptions } from './process';

/** Runs jobs in a child process, which starts on first use and again after a crash. */
export class EngineClient implements JobRunner {
  private engine?: EngineProcess;

  constructor(private readonly options: EngineOptions) {}

  /** The engine's process id, while there is one. */
  get pid(): number | undefined {
    return this.engine?.alive ? this.engine.pid : undefined;
  }

  run<Name extends JobName>(
    name: Name,
    request: Jobs[Name]['request'],
    options: JobOptions = {},
  ): Promise<Jobs[Name]['result']> {
    if (!this.engine?.alive) this.engine = new EngineProcess(this.options);
    return this.engine.run(name, request, options);
  }

  /**
   * Ends the engine, and resolves once its process is gone. Jobs in flight reject with an AbortError, and a later
   * job starts a new engine.
   */
  async dispose(): Promise<void> {
    const { engine } = this;
    this.engine = undefined;
    await engine?.close();
  }
}
