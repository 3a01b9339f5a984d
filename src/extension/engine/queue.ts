import { isDeepStrictEqual } from 'node:util';
import * as vscode from 'vscode';
import { EngineClient } from '../../engine/client';
import type { JobEvent, JobName, JobOptions, Jobs } from '../../engine/protocol';
import type { Settings } from '../settings';
import { engineEnvironment } from './environment';

/** How long a stopped job may take to end before the engine is ended for it. */
const STOP_GRACE_MS = 10_000;

/** What a piece of work has while it holds the engine. */
export interface Turn {
  signal: AbortSignal;
  run<Name extends JobName>(
    name: Name,
    request: Jobs[Name]['request'],
    onEvent?: JobOptions['onEvent'],
    inView?: JobOptions['inView'],
  ): Promise<Jobs[Name]['result']>;
  /** Says what is being done, in the panel and the status bar. */
  report(activity: string): void;
  stop(): void;
}

/** Owns the engine and lends it to one piece of work at a time, in the order asked. */
export class JobQueue implements vscode.Disposable {
  activity: string | null = null;
  tokensPerSecond: number | null = null;

  private readonly changed = new vscode.EventEmitter<void>();
  private readonly ended = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  /** The engine's process is gone, and its model with it. */
  readonly onDidEndEngine = this.ended.event;

  private engine?: { client: EngineClient; env: Record<string, string> };
  /** The first has the engine. */
  private readonly waiting: AbortController[] = [];
  private tail: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly enginePath: string,
    private readonly settings: Settings,
    private readonly log: vscode.LogOutputChannel,
  ) {}

  /** `activity` is null for work too brief to announce. */
  enqueue<Result>(activity: string | null, work: (turn: Turn) => Promise<Result>): Promise<Result> {
    const controller = new AbortController();
    this.waiting.push(controller);
    const result = this.tail.then(() => this.take(controller, activity, work));
    this.tail = result.catch(() => undefined);
    return result;
  }

  /** For a job that needs no model, and so need not wait for one. */
  ask<Name extends JobName>(name: Name, request: Jobs[Name]['request']): Promise<Jobs[Name]['result']> {
    return (this.engine?.client ?? this.currentEngine()).run(name, request);
  }

  /** Stops the work in hand and all that waits. Asked again before that has ended, it ends the engine. */
  async stop(): Promise<void> {
    if (this.waiting[0]?.signal.aborted) this.endEngine();
    for (const controller of this.waiting) controller.abort();
    await this.tail;
  }

  /** The next job starts a new one. */
  restartEngine(): void {
    this.endEngine();
  }

  setSpeed(tokensPerSecond: number | null): void {
    this.tokensPerSecond = tokensPerSecond;
    this.changed.fire();
  }

  dispose(): void {
    for (const controller of this.waiting) controller.abort();
    this.endEngine();
  }

  private async take<Result>(
    controller: AbortController,
    activity: string | null,
    work: (turn: Turn) => Promise<Result>,
  ): Promise<Result> {
    const { signal } = controller;
    let deadline: NodeJS.Timeout | undefined;
    signal.addEventListener('abort', () => (deadline = setTimeout(() => this.endEngine(), STOP_GRACE_MS)));
    try {
      signal.throwIfAborted();
      const client = this.currentEngine();
      this.report(activity);
      return await work({
        signal,
        report: (text) => this.report(text),
        stop: () => controller.abort(),
        run: (name, request, onEvent, inView) => {
          signal.throwIfAborted();
          const receive = (event: JobEvent): void =>
            event.type === 'log' ? this.log.info(event.line) : onEvent?.(event);
          return client.run(name, request, { signal, onEvent: receive, inView });
        },
      });
    } finally {
      clearTimeout(deadline);
      this.waiting.shift();
      this.report(null);
    }
  }

  /** An engine's environment is fixed when it starts, so a new hub or proxy needs a new engine. */
  private currentEngine(): EngineClient {
    const env = engineEnvironment(this.settings);
    if (this.engine && isDeepStrictEqual(this.engine.env, env)) return this.engine.client;
    this.endEngine();
    const client = new EngineClient({
      enginePath: this.enginePath,
      env,
      onLog: (line) => this.log.info(line),
      onExit: ({ code, signal }) => {
        this.log.warn(`The engine ended (${signal ?? `exit code ${code}`}).`);
        this.ended.fire();
      },
    });
    this.engine = { client, env };
    return client;
  }

  private endEngine(): void {
    void this.engine?.client.dispose();
    this.ended.fire();
  }

  private report(activity: string | null): void {
    if (activity === this.activity) return;
    this.activity = activity;
    this.changed.fire();
    void vscode.commands.executeCommand('setContext', 'decodeLens.busy', activity !== null);
  }
}
