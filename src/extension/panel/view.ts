import * as vscode from 'vscode';
import type { Grid } from '../../formats/calibration';
import type { CauseAnswers } from '../../panel/causes';
import type { HostMessage, PanelState, ViewMessage } from '../../panel/protocol';
import type { TraceEvent } from '../../trace/events';
import type { App } from '../app';
import { describeInput } from '../commands/input';
import { attempt } from '../faults';
import { Throttle } from '../throttle';
import type { OpenTrace, TraceChange } from '../traces/open-trace';
import { answerInspection } from './inspection';
import { loadPage } from './page';
import { handleRequest } from './requests';

const FRAME_MS = 25;
/** The view empties a field as it sends one of these. */
const TYPED_REQUESTS: ViewMessage['type'][] = ['prompt', 'converse', 'continue'];

/** Feeds one webview: a snapshot whenever it says ready, then deltas. It ends with its panel. */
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
  private readonly send = new Throttle(FRAME_MS, () => this.flush());

  constructor(
    private readonly app: App,
    private readonly panel: vscode.WebviewPanel,
    private readonly subject: () => OpenTrace | undefined,
  ) {
    const { traces, settings, queue, stages, grids } = app;
    const listeners = vscode.Disposable.from(
      this.send,
      panel.webview.onDidReceiveMessage((message: ViewMessage) => attempt(app, () => this.receive(message))),
      traces.onDidChange(({ open, change }) => open === this.shown && this.follow(change)),
      ...[traces.onDidSwitch, queue.onDidChange, stages.onDidChange].map((cause) => cause(this.send.request)),
      app.latestFit.onDidChange(this.send.request),
      app.models.onDidChange(this.send.request),
      ...[traces.onDidSwitch, settings.onDidChange, grids.onDidChange].map((cause) =>
        cause(() => this.findGrid()),
      ),
    );
    panel.onDidDispose(() => {
      this.ready = false;
      listeners.dispose();
    });
    loadPage(panel.webview, app.context.extensionUri);
  }

  private async receive(message: ViewMessage): Promise<void> {
    if (message.type === 'ready') {
      this.ready = this.needsSnapshot = true;
      this.send.runNow();
      await Promise.all([this.findGrid(), this.app.stages.refresh()]);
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
    if (change.type === 'profile' && change.from === this) this.sentState = '';
    else this.send.request();
  }

  /** Settles once the window has passed the messages on. Not `async`: the throttle would hide a thrown error. */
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
    this.shown = open;
    this.needsSnapshot = false;
    this.sentState = stateText;
    this.sentAnswers = answers;
    return Promise.all(messages.map((message) => this.post(message)));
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

  private post(message: HostMessage): Thenable<boolean> {
    return this.ready ? this.panel.webview.postMessage(message) : Promise.resolve(false);
  }
}
