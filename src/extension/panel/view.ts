import * as vscode from 'vscode';
import type { Grid } from '../../formats/calibration';
import type { CauseAnswers } from '../../panel/causes';
import type { HostMessage, HostUpdate, PanelState, ViewMessage, VisibleTokens } from '../../panel/protocol';
import type { TraceEvent } from '../../trace/events';
import type { App } from '../app';
import { describeInput } from '../commands/input';
import { reportInView } from '../engine/in-view';
import { attempt } from '../faults';
import { Throttle } from '../throttle';
import { isStreamed, type OpenTrace, type TraceChange } from '../traces/open-trace';
import { answerInspection } from './inspection';
import { loadPage } from './page';
import { handleRequest } from './requests';

const FRAME_MS = 25;
/** The view empties a field as it sends one of these. */
const TYPED_REQUESTS: ViewMessage['type'][] = ['prompt', 'converse', 'continue'];

/**
 * Feeds one webview: a snapshot whenever it says ready, then deltas, each once it has drawn the last. A hidden page
 * draws nothing, and so is sent nothing. It ends with its panel.
 */
export class TraceView {
  private ready = false;
  /** What the page shows, which a message from it is about. */
  private shown?: OpenTrace;
  private needsSnapshot = false;
  private events: TraceEvent[] = [];
  private sentState = '';
  private sentAnswers?: CauseAnswers;
  private grid: Grid | null = null;
  private latestInspection = 0;
  private wasIdle = true;
  private visible: VisibleTokens[] = [];
  private latestUpdate = 0;
  private onDrawn?: () => void;
  private readonly send = new Throttle(FRAME_MS, () => this.flush());

  constructor(
    private readonly app: App,
    private readonly panel: vscode.WebviewPanel,
    private readonly subject: () => OpenTrace | undefined,
  ) {
    const { traces, settings, queue, stages, grids, pacer } = app;
    const listeners = vscode.Disposable.from(
      this.send,
      panel.webview.onDidReceiveMessage((message: ViewMessage) => attempt(app, () => this.receive(message))),
      traces.onDidChange(({ open, change }) => open === this.shown && this.follow(change)),
      ...[traces.onDidSwitch, stages.onDidChange].map((cause) => cause(this.send.request)),
      queue.onDidChange(() =>
        this.wasIdle || queue.activity === null ? this.send.request() : pacer.request(this.send),
      ),
      panel.onDidChangeViewState(() => this.reportView()),
      app.latestFit.onDidChange(this.send.request),
      app.models.onDidChange(this.send.request),
      ...[traces.onDidSwitch, settings.onDidChange, grids.onDidChange].map((cause) =>
        cause(() => this.findGrid()),
      ),
    );
    panel.onDidDispose(() => {
      this.ready = false;
      this.reportView();
      listeners.dispose();
    });
    loadPage(panel.webview, app.context.extensionUri);
  }

  private async receive(message: ViewMessage): Promise<void> {
    if (message.type === 'ready') {
      this.ready = this.needsSnapshot = true;
      this.send.runNow();
      await Promise.all([this.findGrid(), this.app.stages.refresh()]);
    } else if (message.type === 'drawn') {
      if (message.update === this.latestUpdate) this.onDrawn?.();
    } else if (message.type === 'inView') {
      this.visible = message.tokens;
      this.reportView();
    } else if (message.type === 'focus') {
      if (this.shown) this.shown.moveFocus(message.focus, this);
      else this.app.emptyFocus = message.focus;
    } else if (message.type === 'inspect') {
      const { request } = message;
      this.latestInspection = request;
      const result = await answerInspection(
        this.app,
        this.shown,
        message,
        () => request === this.latestInspection,
      );
      if (result) await this.post({ type: 'inspection', request, result });
    } else {
      await handleRequest(this.app, this.shown, message).catch(async (error: unknown) => {
        if (TYPED_REQUESTS.includes(message.type)) await this.post({ type: 'notSent' });
        throw error;
      });
    }
  }

  private follow(change: TraceChange): void {
    if (change.type === 'event') this.events.push(change.event);
    if (change.type === 'reset') this.needsSnapshot = true;
    if (change.type === 'profile' || change.type === 'reset') this.reportView();
    if (change.type === 'profile' && change.from === this) this.sentState = '';
    else if (isStreamed(change) && !this.fillsSelection(change)) this.app.pacer.request(this.send);
    else this.send.request();
  }

  /** The user is waiting for the layers of the token in the inspector, which is at one end of the selection. */
  private fillsSelection(change: TraceChange): boolean {
    const span = this.shown?.profile.focus.span;
    if (!span || change.type !== 'event' || change.event.type !== 'tokens') return false;
    const { run, index, tokens } = change.event;
    const first = (this.shown?.findRun(run)?.start ?? 0) + index;
    return [span.start, span.end - 1].some((position) => tokens[position - first]?.layers);
  }

  private reportView(): void {
    const { shown } = this;
    if (!shown) return;
    const run = shown.focusedRun?.id;
    const selected = run === undefined ? [] : [{ run, selected: shown.profile.focus.span }];
    reportInView(shown, this, this.ready && this.panel.visible ? [...selected, ...this.visible] : []);
  }

  /** Settles once the page has drawn the messages. Not `async`: the throttle would hide a thrown error. */
  private flush(): Promise<unknown> | undefined {
    const events = this.events.splice(0);
    if (!this.ready) return undefined;
    const open = this.subject();
    const state = this.stateOf(open);
    const stateText = JSON.stringify(state);
    const messages: HostMessage[] = [];
    const isSnapshot = this.needsSnapshot || open !== this.shown;
    const answers = open?.answers.latest;
    // New answers go before the state, so that a view which the focus opens finds its question under way.
    if (!isSnapshot && answers && answers !== this.sentAnswers) messages.push({ type: 'causes', answers });
    if (isSnapshot) {
      messages.push({ type: 'snapshot', trace: open?.trace ?? null, state });
      messages.push({ type: 'causes', answers: answers ?? {} });
    } else {
      if (events.length > 0) messages.push({ type: 'events', events });
      if (stateText !== this.sentState) messages.push({ type: 'state', state });
    }
    if (open !== this.shown) {
      if (this.shown) reportInView(this.shown, this, []);
      this.shown = open;
      this.reportView();
    }
    this.wasIdle = state.activity === null;
    this.needsSnapshot = false;
    this.sentState = stateText;
    this.sentAnswers = answers;
    if (messages.length === 0) return undefined;
    return new Promise<void>((resolve) => {
      this.onDrawn = resolve;
      const sent = this.post({ type: 'update', update: ++this.latestUpdate, json: JSON.stringify(messages) });
      sent.then((isDelivered) => isDelivered || resolve(), resolve);
    });
  }

  private stateOf(open: OpenTrace | undefined): PanelState {
    const { settings, stages, queue, emptyFocus } = this.app;
    return {
      title: open?.title ?? 'Decode Lens',
      model: settings.model,
      strategy: settings.get('strategy'),
      seed: settings.get('seed'),
      maxTokens: settings.get('maxTokens'),
      stop: settings.get('stop'),
      chat: {
        template: settings.get('chat.template'),
        system: settings.get('chat.systemPrompt'),
        thinking: settings.get('chat.thinking'),
      },
      colouring: settings.chosenColouring,
      input: open ? describeInput(open) : null,
      presets: settings.get('presets'),
      customStages: stages.descriptions,
      focus: open?.profile.focus ?? emptyFocus,
      loadedModel: this.app.models.loaded ?? null,
      activity: queue.activity,
      running: [...(open?.running ?? [])],
      measuring: [...(open?.measuring ?? [])],
      tokensPerSecond: queue.tokensPerSecond,
      canApply: open?.profile.anchor !== undefined,
      canUndo: open?.canUndo ?? false,
      grid: this.grid,
      fit: this.app.latestFit.state,
    };
  }

  /** A grid that cannot be read is reported when a strategy needs it. */
  private async findGrid(): Promise<void> {
    this.send.request();
    const model = this.subject()?.trace?.model ?? this.app.settings.model;
    this.grid = (await this.app.grids.find(model.id).catch(() => undefined)) ?? null;
    this.send.request();
  }

  private post(message: HostMessage | HostUpdate): Thenable<boolean> {
    return this.ready ? this.panel.webview.postMessage(message) : Promise.resolve(false);
  }
}
