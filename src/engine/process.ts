import { fork, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import {
  CancellationTokenSource,
  createMessageConnection,
  IPCMessageReader,
  IPCMessageWriter,
  type MessageConnection,
} from 'vscode-jsonrpc/node';
import type { JobName, JobOptions, Jobs } from './protocol';
import { decodeError, IN_VIEW, JOB_EVENTS, RUN_JOB } from './wire';

export interface EngineExit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

export interface EngineOptions {
  /** The path of dist/engine.js. */
  enginePath: string;
  /** Laid over this process's environment. */
  env?: NodeJS.ProcessEnv;
  /**
   * For a parent that is someone else's program. An idle engine does not keep it running, and Ctrl-C in its
   * terminal reaches the parent alone. The engine still ends when its parent does.
   */
  detached?: boolean;
  /** Each line that the engine prints. A job's own lines are its `log` events. */
  onLog?: (line: string) => void;
  /** The engine ended by itself or was killed, and its model is gone. Not called after a shutdown. */
  onExit?: (exit: EngineExit) => void;
}

const DRAINED = 'drained';

/** One life of the engine's process. */
export class EngineProcess {
  private readonly child: ChildProcess;
  private readonly connection: MessageConnection;
  private readonly listeners = new Map<number, JobOptions['onEvent']>();
  private readonly detached: boolean;
  private jobs = 0;
  private disposed = false;
  /** Resolves, once the process is gone, to what its unfinished jobs reject with. */
  private readonly ended: Promise<Error>;

  constructor({ enginePath, env, detached = false, onLog, onExit }: EngineOptions) {
    this.detached = detached;
    this.child = fork(enginePath, {
      // In VS Code this process is Electron, and its execArgv may hold a debugger's port.
      env: { ...process.env, ...env, ELECTRON_RUN_AS_NODE: '1' },
      execArgv: [],
      detached,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    for (const input of [this.child.stdout, this.child.stderr]) {
      if (input) createInterface({ input }).on('line', (line) => onLog?.(line));
    }
    this.connection = createMessageConnection(
      new IPCMessageReader(this.child),
      new IPCMessageWriter(this.child),
    );
    this.connection.onNotification(JOB_EVENTS, ({ job, events }) => {
      for (const event of events) this.listeners.get(job)?.(event);
    });
    this.connection.listen();
    this.ended = this.closed().then((exit) => {
      this.connection.dispose();
      if (this.disposed) return new DOMException('The engine was shut down.', 'AbortError');
      onExit?.(exit);
      return new Error(describeExit(exit));
    });
  }

  get alive(): boolean {
    return this.child.connected && this.child.exitCode === null && this.child.signalCode === null;
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  async run<Name extends JobName>(
    name: Name,
    request: Jobs[Name]['request'],
    { signal, onEvent, inView }: JobOptions,
  ): Promise<Jobs[Name]['result']> {
    signal?.throwIfAborted();
    const job = ++this.jobs;
    const cancellation = new CancellationTokenSource();
    const cancel = (): void => cancellation.cancel();
    signal?.addEventListener('abort', cancel);
    this.listeners.set(job, onEvent);
    this.updateReferences();
    const unfollow = inView?.follow((current) => {
      // The job's own request reports an engine that has gone.
      if (this.alive)
        this.connection.sendNotification(IN_VIEW, { job, inView: current }).catch(() => undefined);
    });
    try {
      const parameters = { job, name, request, inView: inView?.current };
      return await this.connection.sendRequest(RUN_JOB, parameters, cancellation.token);
    } catch (error) {
      throw decodeError(error) ?? (this.alive ? error : await this.ended);
    } finally {
      unfollow?.();
      this.listeners.delete(job);
      this.updateReferences();
      signal?.removeEventListener('abort', cancel);
    }
  }

  /** Ends the process, and resolves once it is gone. */
  async close(): Promise<void> {
    this.disposed = true;
    this.updateReferences();
    this.child.kill();
    await this.ended;
  }

  /** Kills the process and does not wait for it: one that is stuck in a driver may never go. */
  abandon(): void {
    this.disposed = true;
    this.child.kill('SIGKILL');
    for (const handle of this.handles()) handle?.unref();
  }

  private handles(): ({ ref(): void; unref(): void } | null | undefined)[] {
    const { child } = this;
    return [child, child.channel, child.stdout as Socket | null, child.stderr as Socket | null];
  }

  /** A detached engine keeps its parent's event loop alive only while the parent waits for it. */
  private updateReferences(): void {
    if (!this.detached) return;
    const isAwaited = this.listeners.size > 0 || this.disposed;
    for (const handle of this.handles()) {
      if (isAwaited) handle?.ref();
      else handle?.unref();
    }
  }

  /** Resolves when the process has ended and every message that it sent has been handled. */
  private closed(): Promise<EngineExit> {
    return new Promise((resolve) => {
      this.connection.onNotification(DRAINED, resolve);
      // The connection queues what it receives, so a last message of our own marks the queue's end.
      this.child.once('close', (code, signal) => {
        this.child.emit('message', { jsonrpc: '2.0', method: DRAINED, params: { code, signal } });
      });
    });
  }
}

function describeExit({ code, signal }: EngineExit): string {
  const cause =
    signal === 'SIGKILL'
      ? 'was killed, perhaps for lack of memory'
      : `crashed (${signal ?? `exit code ${code}`})`;
  return `The engine ${cause}. The tokens so far are kept, and the next command starts it again.`;
}
