import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import * as vscode from 'vscode';
import { InputError, messageOf } from '../../common/errors';
import { STAGES } from '../../decoding/catalogue';
import type { StageDescription } from '../../decoding/description';
import { parseSpec } from '../../decoding/spec';
import { faultOf } from '../../panel/plan';
import type { JobQueue } from './queue';

export const STAGE_FOLDER = join('.decode-lens', 'strategies');
export const STAGE_MODULE = /\.stage\.[cm]?[jt]s$/;

const MEMORY_KEY = 'stageFiles';

export interface StageFile {
  path: string;
  /** Changes when the file does. */
  stamp: string;
  stage?: StageDescription;
  /** Why there is no stage. */
  fault?: string;
}

/** The user's own stages. Their code runs only in the engine, and only in a trusted workspace. */
export class CustomStages {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private files: StageFile[];

  constructor(
    private readonly queue: JobQueue,
    private readonly memory: vscode.Memento,
    private readonly log: vscode.LogOutputChannel,
  ) {
    // Remembered, so that a reloaded panel knows their names without waiting for an engine.
    this.files = vscode.workspace.isTrusted ? memory.get(MEMORY_KEY, []) : [];
  }

  /** As of the last `refresh`. */
  get descriptions(): StageDescription[] {
    return this.files.flatMap(({ stage }) => stage ?? []);
  }

  owns(uri: vscode.Uri): boolean {
    return STAGE_MODULE.test(uri.path) && stageFolders().includes(dirname(uri.fsPath));
  }

  /** Reads each new or changed file by itself, so that a broken one does not take the others with it. */
  async refresh(): Promise<StageFile[]> {
    const paths = (await Promise.all(stageFolders().map(listModules))).flat();
    this.files = await Promise.all(paths.map((path) => this.read(path)));
    void this.memory.update(MEMORY_KEY, this.files);
    this.changed.fire();
    return this.files;
  }

  /** The files that these strategies need. Throws if a strategy cannot be run. */
  async filesFor(specs: readonly string[]): Promise<string[]> {
    if (specs.every((spec) => faultOf(spec, STAGES) === undefined)) return [];
    const files = await this.refresh();
    const known = [...STAGES, ...this.descriptions];
    for (const spec of specs) {
      const fault = faultOf(spec, known);
      if (fault) throw new InputError(explain(fault, spec, files));
    }
    const used = specs.flatMap((spec) => parseSpec(spec, known).map(({ description }) => description));
    return files.filter(({ stage }) => stage && used.includes(stage)).map(({ path }) => path);
  }

  /** What is wrong with the strategy, if anything. */
  check(spec: string): string | undefined {
    return faultOf(spec, [...STAGES, ...this.descriptions]);
  }

  private async read(path: string): Promise<StageFile> {
    let stamp = '';
    try {
      const { mtimeMs, size } = await stat(path);
      stamp = `${mtimeMs} ${size}`;
      const known = this.files.find((file) => file.path === path && file.stamp === stamp && file.stage);
      return known ?? { path, stamp, stage: (await this.queue.ask('stages', { stageFiles: [path] })).at(-1) };
    } catch (error) {
      this.log.warn(messageOf(error));
      return { path, stamp, fault: messageOf(error) };
    }
  }
}

function stageFolders(): string[] {
  const folders = vscode.workspace.isTrusted ? (vscode.workspace.workspaceFolders ?? []) : [];
  return folders.map(({ uri }) => join(uri.fsPath, STAGE_FOLDER));
}

async function listModules(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch(() => []);
  return names.filter((name) => STAGE_MODULE.test(name)).map((name) => join(folder, name));
}

/** A stage may be unknown only because its file is broken or may not be read. */
function explain(fault: string, spec: string, files: readonly StageFile[]): string {
  const broken = files.find(
    (file) => file.fault && spec.includes(basename(file.path).replace(STAGE_MODULE, '')),
  );
  if (broken?.fault) return broken.fault;
  return vscode.workspace.isTrusted
    ? fault
    : `Your own strategies load only in a trusted workspace. ${fault}`;
}
