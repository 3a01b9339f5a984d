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
  /** Says that only layers are left to measure. Work that can run beside those then starts. */
  stepAside(): void;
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
  /** All the work that has not ended, oldest first. */
  private readonly waiting = new Set<AbortController>();
  private readonly aside = new Set<AbortController>();
  /** When all that work has ended, and when it has ended or stepped aside. */
  private allEnded: Promise<unknown> = Promise.resolve();
  private allAside: Promise<unknown> = Promise.resolve();
  private isBusy = false;

  constructor(
    private readonly enginePath: string,
    private readonly settings: Settings,
    private readonly log: vscode.LogOutputChannel,
  ) {}

  /** For work that has the engine to itself. `activity` is null for work too brief to announce. */
  enqueue<Result>(activity: string | null, work: (turn: Turn) => Promise<Result>): Promise<Result> {
    return this.startAfter(this.allEnded, activity, work);
  }

  /** For work that need not wait for the layers of earlier texts. The engine pauses those for it. */
  enqueueBeside<Result>(activity: string | null, work: (turn: Turn) => Promise<Result>): Promise<Result> {
    return this.startAfter(this.allAside, activity, work);
  }

  /** For a job that needs no model, and so need not wait for one. */
  ask<Name extends JobName>(name: Name, request: Jobs[Name]['request']): Promise<Jobs[Name]['result']> {
    return (this.engine?.client ?? this.currentEngine()).run(name, request);
  }

  /** Stops the work in hand and all that waits. Asked again before that has ended, it ends the engine. */
  async stop(): Promise<void> {
    if ([...this.waiting].at(0)?.signal.aborted) this.endEngine();
    for (const controller of this.waiting) controller.abort();
    await this.allEnded;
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

  private startAfter<Result>(
    before: Promise<unknown>,
    activity: string | null,
    work: (turn: Turn) => Promise<Result>,
  ): Promise<Result> {
    const controller = new AbortController();
    this.waiting.add(controller);
    let onAside = (): void => undefined;
    const aside = new Promise<void>((resolve) => (onAside = resolve));
    const result = before.then(() => this.take(controller, onAside, activity, work));
    const ended = Promise.allSettled([result]).then(() => undefined);
    this.allAside = Promise.race([aside, ended]);
    this.allEnded = Promise.all([this.allEnded, ended]).then(() => undefined);
    return result;
  }

  private async take<Result>(
    controller: AbortController,
    onAside: () => void,
    activity: string | null,
    work: (turn: Turn) => Promise<Result>,
  ): Promise<Result> {
    const { signal } = controller;
    let deadline: NodeJS.Timeout | undefined;
    signal.addEventListener('abort', () => (deadline = setTimeout(() => this.endEngine(), STOP_GRACE_MS)));
    const report = (text: string | null): void => {
      if (!this.aside.has(controller)) this.report(text);
    };
    try {
      signal.throwIfAborted();
      const client = this.currentEngine();
      this.report(activity);
      return await work({
        signal,
        report,
        stepAside: () => {
          if (this.aside.has(controller)) return;
          this.aside.add(controller);
          this.report(null);
          onAside();
        },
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
      this.waiting.delete(controller);
      this.report(this.aside.delete(controller) ? this.activity : null);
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
    const isBusy = activity !== null || this.aside.size > 0;
    if (isBusy !== this.isBusy) void vscode.commands.executeCommand('setContext', 'decodeLens.busy', isBusy);
    this.isBusy = isBusy;
    if (activity === this.activity) return;
    this.activity = activity;
    this.changed.fire();
  }
}
