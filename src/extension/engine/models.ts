import * as vscode from 'vscode';
import { aborted, InputError } from '../../common/errors';
import { formatBytes } from '../../common/limits';
import type { ModelChoice } from '../../common/settings';
import { describeShortage } from '../../engine/memory-advice';
import type { Jobs, ModelPlan, ModelRequest } from '../../engine/protocol';
import { locateModel } from '../locations';
import { withProgress } from './progress';
import type { JobQueue, Turn } from './queue';

const TOKEN_KEY = 'hubToken';

export type LoadedModelInfo = Jobs['loadModel']['result'];

export interface ReadyModel {
  /** The part of every job's request that names the model. */
  request: ModelRequest;
  info: LoadedModelInfo;
}

/** Knows which model the engine holds, and loads another only once its cost is known. */
export class EngineModels {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private held?: { choice: ModelChoice; info: LoadedModelInfo };

  constructor(
    private readonly queue: JobQueue,
    private readonly secrets: vscode.SecretStorage,
    private readonly log: vscode.LogOutputChannel,
  ) {
    queue.onDidEndEngine(() => this.hold(undefined));
  }

  get loaded(): LoadedModelInfo | undefined {
    return this.held?.info;
  }

  /** How the model in memory was asked for. */
  get loadedChoice(): ModelChoice | undefined {
    return this.held?.choice;
  }

  private holds({ id, device, precision }: ModelChoice): boolean {
    const held = this.held?.choice;
    return held?.id === locateModel(id) && held.device === device && held.precision === precision;
  }

  /** Loads the model unless it is in memory and its files are unchanged. With `ask`, the user agrees to a download first. */
  async ready(turn: Turn, choice: ModelChoice, ask: boolean): Promise<ReadyModel> {
    const model = { ...choice, id: locateModel(choice.id) };
    if (this.holds(choice)) return this.refresh(turn, model);

    const { request, download } = await this.agree(turn, model, ask);
    const title = download ? `Downloading ${model.id} (${download})` : `Loading ${model.id}`;
    this.log.info(title);
    this.hold(undefined);
    const info = await withProgress(turn, title, (onEvent) => turn.run('loadModel', request, onEvent));
    this.hold({ choice: model, info });
    return { request, info };
  }

  /** Only the engine can tell whether a folder has changed. It then loads the model again, at a new revision. */
  private async refresh(turn: Turn, model: ModelChoice): Promise<ReadyModel> {
    const request = { model, hubToken: await this.storedToken() };
    const info = await turn.run('loadModel', request, (event) => {
      if (event.type === 'progress') turn.report(event.progress.message);
    });
    if (info.revision !== this.loaded?.revision) {
      this.log.info(
        `The files of ${model.id} have changed. It is now at revision ${info.revision.slice(0, 7)}.`,
      );
      this.hold({ choice: model, info });
    }
    return { request, info };
  }

  /** Checks that the model fits in memory. With `ask`, the user agrees to its download, if it needs one. */
  async agree(
    turn: Turn,
    model: ModelChoice,
    ask: boolean,
  ): Promise<{ request: ModelRequest; download?: string }> {
    turn.report(`Looking for ${model.id}`);
    const request = { model, hubToken: await this.storedToken() };
    let plan = await turn.run('planModel', request);
    if (this.held && !fits(plan, model)) {
      await this.release(turn);
      plan = await turn.run('planModel', request);
    }
    if (!fits(plan, model)) await confirmMemory(plan, model, ask);
    const download = plan.downloadBytes > 0 ? formatBytes(plan.downloadBytes) : undefined;
    if (download && ask) await confirmDownload(model.id, download);
    return { request, download };
  }

  unload(): Promise<void> {
    return this.queue.enqueue(null, (turn) => this.release(turn));
  }

  deleteConverted(id: string): Promise<void> {
    return this.queue.enqueue(null, async (turn) => {
      if (this.held && this.held.choice.precision !== 'fp32') await this.release(turn);
      await turn.run('deleteConverted', { id: locateModel(id) });
    });
  }

  async hasChatTemplate(choice: ModelChoice): Promise<boolean> {
    const model = { ...choice, id: locateModel(choice.id) };
    return this.queue.ask('hasChatTemplate', { model, hubToken: await this.storedToken() });
  }

  /** An empty token removes the stored one. */
  async storeToken(token: string): Promise<void> {
    await (token ? this.secrets.store(TOKEN_KEY, token) : this.secrets.delete(TOKEN_KEY));
  }

  /** A system without a keyring can still load open models. */
  private async storedToken(): Promise<string | undefined> {
    try {
      return await this.secrets.get(TOKEN_KEY);
    } catch {
      this.log.warn("VS Code's secret storage could not be read, so its hub token is not used.");
      return undefined;
    }
  }

  async release(turn: Turn): Promise<void> {
    if (this.held) await turn.run('unloadModel', null);
    this.hold(undefined);
  }

  private hold(held: EngineModels['held']): void {
    this.held = held;
    this.queue.setSpeed(null);
    this.changed.fire();
  }
}

function fits({ memoryBytes, availableBytes }: ModelPlan, { precision }: ModelChoice): boolean {
  return memoryBytes[precision] <= availableBytes;
}

async function confirmMemory(plan: ModelPlan, model: ModelChoice, ask: boolean): Promise<void> {
  const { fault, remedy } = describeShortage(plan, model);
  const otherwise = plan.limitedBy === 'editor' ? 'Use the command line' : 'Close other programs';
  const detail = remedy
    ? `${remedy}: change the precision in Select Model.`
    : `${otherwise}, or select a smaller model.`;
  if (!ask) throw new InputError(`${fault} ${detail}`, 'select-model');
  if (!(await vscode.window.showWarningMessage(fault, { modal: true, detail }, 'Load Anyway')))
    throw aborted();
}

async function confirmDownload(id: string, size: string): Promise<void> {
  const detail = 'It goes into the Hugging Face cache, which Python shares. You can cancel and resume later.';
  const question = `Download ${id} (${size})?`;
  if (!(await vscode.window.showInformationMessage(question, { modal: true, detail }, 'Download'))) {
    throw aborted();
  }
}
