import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { InputError, messageOf } from '../../common/errors';
import { readText } from '../../files/text';
import { writeAtomically } from '../../files/write';
import { parseGrid, type Grid } from '../../formats/calibration';
import { locateModel, readFile, toUri } from '../locations';
import type { Settings } from '../settings';

/** The latest calibration grid of each model, shared by all windows. */
export class Grids {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  constructor(
    private readonly folder: string,
    private readonly settings: Settings,
  ) {}

  /** The file that the settings name, or else the grid that Calibrate last made for this model. */
  async find(modelId: string): Promise<Grid | undefined> {
    const named = this.settings.get('calibrationGrid');
    const stored = this.pathOf(modelId);
    if (!named && !existsSync(stored)) return undefined;
    try {
      return parseGrid(await (named ? readFile(toUri(named)) : readText(stored)));
    } catch (error) {
      if (named) throw new InputError(`The setting decodeLens.calibrationGrid: ${messageOf(error)}`);
      throw new InputError(`${messageOf(error)} Calibrate again.`, 'calibrate');
    }
  }

  async store(modelId: string, grid: Grid): Promise<void> {
    await mkdir(this.folder, { recursive: true });
    await writeAtomically(this.pathOf(modelId), JSON.stringify(grid));
    this.changed.fire();
  }

  private pathOf(modelId: string): string {
    const digest = createHash('sha256').update(locateModel(modelId)).digest('hex');
    return join(this.folder, `${digest.slice(0, 16)}.json`);
  }
}
