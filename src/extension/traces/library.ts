import * as vscode from 'vscode';
import { InputError, messageOf } from '../../common/errors';
import { GENERATED_SCHEME } from '../names';
import { plainMessage } from '../plain';
import { OpenTrace, type TraceProfile, type TraceChange } from './open-trace';
import { TraceStorage } from './storage';

/** Every trace that this window holds, and which of them the panel shows. */
export class TraceLibrary {
  private readonly changed = new vscode.EventEmitter<{ open: OpenTrace; change: TraceChange }>();
  private readonly switched = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  /** The panel has another trace, or none. */
  readonly onDidSwitch = this.switched.event;

  current?: OpenTrace;
  /** The trace of the active trace editor, if there is one. */
  inActiveEditor?: OpenTrace;
  /** The trace in which a span was last re-decoded. */
  lastCompared?: OpenTrace;
  private readonly held = new Map<string, OpenTrace>();
  private readonly storage: TraceStorage;
  private warned = false;

  constructor(
    folder: string,
    private readonly log: vscode.LogOutputChannel,
  ) {
    this.storage = new TraceStorage(folder, (error) => this.warnUnkept(error));
  }

  /** The last shown first. */
  get all(): OpenTrace[] {
    return [...this.held.values()].sort((a, b) => b.profile.shownAt - a.profile.shownAt);
  }

  get(id: string): OpenTrace | undefined {
    return this.held.get(id);
  }

  /** The trace that a command is meant for: the active editor's, or else the panel's. */
  get active(): OpenTrace | undefined {
    const uri = vscode.window.activeTextEditor?.document.uri;
    const generated = uri?.scheme === GENERATED_SCHEME ? this.get(uri.query) : undefined;
    return this.inActiveEditor ?? generated ?? this.current;
  }

  requireActive(): OpenTrace {
    const open = this.active;
    if (!open) throw new InputError('There is no trace. Generate or analyze something, or open a trace.');
    return open;
  }

  create(title: string, more: Partial<TraceProfile> = {}, home: OpenTrace['home'] = 'panel'): OpenTrace {
    return this.hold({ ...OpenTrace.newProfile(title), ...more }, home);
  }

  release(open: OpenTrace): void {
    this.held.delete(open.profile.id);
    if (this.inActiveEditor === open) this.inActiveEditor = undefined;
    if (this.lastCompared === open) this.lastCompared = undefined;
  }

  /** Puts the trace in the panel. The one before stays among the recent ones. */
  show(open: OpenTrace): void {
    if (open.home === 'file' || open === this.current) return;
    this.current = open;
    open.update({ shownAt: Date.now(), cleared: false });
    this.switched.fire();
    void this.prune();
  }

  /** Empties the panel. Its trace stays among the recent ones, and keeps its marks in the editor. */
  putAway(): void {
    this.current = undefined;
    this.switched.fire();
  }

  /** Takes every trace out of the panel and the editors. */
  async clear(): Promise<void> {
    const unread = (await this.storage.list()).filter(({ id, cleared }) => !cleared && !this.held.has(id));
    for (const profile of unread) this.storage.keepProfile({ ...profile, cleared: true });
    for (const open of this.all) if (open.home === 'panel') open.update({ cleared: true });
    this.current = this.lastCompared = undefined;
    this.switched.fire();
  }

  async recent(): Promise<TraceProfile[]> {
    await this.flush();
    return this.storage.list();
  }

  /** From memory, or else from disk. */
  async getOrLoad(id: string): Promise<OpenTrace | undefined> {
    if (this.held.has(id)) return this.held.get(id);
    const profile = (await this.storage.list()).find((stored) => stored.id === id);
    if (!profile) return undefined;
    const trace = await this.storage.read(id);
    const open = this.held.get(id) ?? this.hold(profile, 'panel');
    open.trace ??= trace;
    return open;
  }

  /** Brings back the panel's trace, and the latest marks of each document. */
  async restore(): Promise<void> {
    const profiles = (await this.storage.list()).filter(({ cleared }) => !cleared);
    const marking = profiles.filter(({ anchor }) => anchor?.placement.run);
    const latest = marking.filter((profile) => {
      return profile === marking.find(({ anchor }) => anchor?.uri === profile.anchor?.uri);
    });
    for (const { id, title } of new Set([...profiles.slice(0, 1), ...latest])) {
      await this.getOrLoad(id).catch((error) =>
        this.log.warn(`${title} was not restored: ${messageOf(error)}`),
      );
    }
    this.current = profiles.length > 0 ? this.held.get(profiles[0].id) : undefined;
  }

  flush(): Promise<void> {
    return this.storage.flush();
  }

  private hold(profile: TraceProfile, home: OpenTrace['home']): OpenTrace {
    const made = new OpenTrace(profile, home, (open, change) => {
      if (home === 'panel' && change.type !== 'answers') this.storage.keep(open, change.type !== 'profile');
      this.changed.fire({ open, change });
    });
    this.held.set(profile.id, made);
    return made;
  }

  private async prune(): Promise<void> {
    await this.flush();
    for (const id of await this.storage.prune()) this.held.delete(id);
  }

  private warnUnkept(error: unknown): void {
    const message = `The trace will not outlive this window unless you save it. ${messageOf(error)}`;
    this.log.warn(message);
    if (!this.warned) void vscode.window.showWarningMessage(plainMessage(message));
    this.warned = true;
  }
}
