import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Mode, Run, Span, Trace } from '../../formats/trace';
import type { BranchRequest, Focus } from '../../panel/protocol';
import { deletedRuns, undoEdit, type BranchEdit } from '../../trace/branches';
import { applyEvent, emptyTrace, type TraceEvent } from '../../trace/events';
import { nextRunIds } from '../../trace/runs';
import { anchorSchema, type Anchor } from './anchor';
import { KeptAnswers } from './answers';
import { inputSchema, logRowSchema, type LogRow } from './input';

/** What the extension knows about a trace beyond its file format. It is stored beside the trace. */
export const profileSchema = z.object({
  id: z.uuid(),
  title: z.string(),
  /** When it was last put in the panel, in milliseconds since 1970. */
  shownAt: z.number(),
  /** Cleared traces are in no view until they are reopened. */
  cleared: z.boolean(),
  /** Whether its generated document has a tab. VS Code does not restore those. */
  textOpen: z.boolean().optional(),
  focus: z.object({
    tab: z.enum(['lens', 'causes', 'phases', 'compare', 'calibration', 'fit']),
    run: z.string().nullable(),
    span: z.object({ start: z.int(), end: z.int() }).nullable(),
    compared: z.array(z.string()),
    causes: z.enum(['parts', 'words', 'forks', 'change']).optional(),
  }),
  anchor: anchorSchema.optional(),
  /** As the user gave it, before any chat template. */
  prompt: z.object({ text: z.string(), reply: z.string().optional(), chat: z.boolean() }).optional(),
  input: inputSchema.optional(),
  /** The chat log that was found in the text, even if it was read raw. */
  log: logRowSchema.optional(),
});

export type TraceProfile = z.infer<typeof profileSchema>;

/** A re-decode, as it was asked for. */
export interface Comparison {
  run: string;
  span: Span;
  mode: Mode;
  branches: BranchRequest[];
  maxTokens?: number;
  stop?: string[];
}

export type TraceChange =
  | { type: 'event'; event: TraceEvent }
  /** The trace changed in a way that events cannot express. */
  | { type: 'reset' }
  /** Only its profile changed. `from` is the view that did it, if one did. */
  | { type: 'profile'; from?: object }
  /** Only its answers changed, which are not stored. */
  | { type: 'answers' };

/** Such changes come at the model's speed. */
export function isStreamed(change: TraceChange): boolean {
  return change.type === 'event' && change.event.type === 'tokens';
}

/** The host's copy of one trace, which every view follows. */
export class OpenTrace {
  /** Null until the engine has begun it. */
  trace: Trace | null = null;
  readonly running = new Set<string>();
  /** The runs whose missing layers are on their way. */
  readonly measuring = new Set<string>();
  /** Goes up with every change, for caches. */
  revision = 0;
  readonly answers = new KeptAnswers(() => this.notify(this, { type: 'answers' }));
  lastComparison?: { asked: Comparison; made: string[] };
  /** Each with the run that was in view, if the edit deleted it. */
  private edits: (BranchEdit & { shown?: string })[] = [];

  constructor(
    readonly profile: TraceProfile,
    /** A trace in a file has an editor of its own. The others share the panel. */
    readonly home: 'panel' | 'file',
    private readonly notify: (open: OpenTrace, change: TraceChange) => void,
  ) {}

  static newProfile(title: string): TraceProfile {
    const focus: Focus = { tab: 'lens', run: null, span: null, compared: [] };
    return { id: randomUUID(), title, shownAt: 0, cleared: false, focus };
  }

  get title(): string {
    return this.profile.title;
  }

  /** The chat log whose messages the trace was made from. */
  get log(): LogRow | undefined {
    return this.profile.input?.chat ? this.profile.log : undefined;
  }

  /** Each place in a document that it follows. */
  get anchors(): Anchor[] {
    return [this.profile.anchor, this.profile.log?.anchor].filter((anchor) => anchor !== undefined);
  }

  /** Whether tokens or their layers are still arriving. */
  get isFilling(): boolean {
    return this.running.size > 0 || this.measuring.size > 0;
  }

  get canUndo(): boolean {
    return this.edits.length > 0;
  }

  get focusedRun(): Run | undefined {
    return this.findRun(this.profile.focus.run) ?? this.trace?.runs[0];
  }

  findRun(id: string | null): Run | undefined {
    return this.trace?.runs.find((run) => run.id === id);
  }

  requireTrace(): Trace {
    if (this.trace?.runs.length) return this.trace;
    throw new InputError('The trace has no runs yet. Generate or analyze something first.');
  }

  newRunIds(count: number): string[] {
    const taken = this.everyRun().map(({ id }) => id);
    return nextRunIds(taken, count);
  }

  receive(event: TraceEvent): void {
    if (event.type === 'model') this.trace ??= emptyTrace(event.model);
    if (!this.trace) return;
    if (event.type === 'run') {
      if (event.run.parent !== null && !this.findRun(event.run.parent)) return;
      this.running.add(event.run.id);
    }
    if (event.type === 'finish') this.running.delete(event.run);
    if (event.type === 'measuring') this.measuring[event.active ? 'add' : 'delete'](event.run);
    // A run that was deleted while it ran goes on filling, so that undo brings it back whole.
    const extendsRun = event.type === 'tokens' || event.type === 'finish';
    applyEvent(extendsRun ? { ...this.trace, runs: this.everyRun() } : this.trace, event);
    this.changed({ type: 'event', event });
  }

  replace(trace: Trace): void {
    this.trace = trace;
    this.edits = [];
    this.running.clear();
    this.measuring.clear();
    this.answers.drop(() => true);
    // A conversation's first run holds only its first exchange.
    const hasFollowUps = trace.runs.some((run) => run.parent !== null && !run.rereads && run.conversation);
    this.reset(this.findRun(this.profile.focus.run) ?? trace.runs.at(hasFollowUps ? -1 : 0));
  }

  edit(change: (trace: Trace) => BranchEdit): void {
    const shown = this.focusedRun;
    const edit = change(this.requireTrace());
    const removed = deletedRuns([edit]);
    let kept = shown;
    while (kept && removed.includes(kept)) {
      const { parent } = kept;
      kept = this.findRun(parent) ?? removed.find(({ id }) => id === parent);
    }
    this.edits.push({ ...edit, shown: kept === shown ? undefined : shown?.id });
    this.reset(kept);
  }

  undo(): void {
    const edit = this.edits.pop();
    if (!edit) return;
    undoEdit(this.requireTrace(), edit);
    this.reset(this.findRun(edit.shown ?? null));
  }

  update(change: Partial<TraceProfile>, from?: object): void {
    Object.assign(this.profile, change);
    this.changed({ type: 'profile', from });
  }

  moveFocus(change: Partial<Focus>, from?: object): void {
    this.update({ focus: { ...this.profile.focus, ...change } }, from);
  }

  private everyRun(): Run[] {
    return [...(this.trace?.runs ?? []), ...deletedRuns(this.edits)];
  }

  private reset(shown = this.focusedRun): void {
    const { focus } = this.profile;
    this.answers.drop((run) => !this.findRun(run));
    this.profile.focus = {
      ...focus,
      run: shown?.id ?? null,
      compared: focus.compared.filter((id) => this.findRun(id)),
    };
    this.changed({ type: 'reset' });
  }

  private changed(change: TraceChange): void {
    this.revision++;
    this.notify(this, change);
  }
}
