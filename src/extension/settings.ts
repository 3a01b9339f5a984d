import * as vscode from 'vscode';
import { z } from 'zod';
import { namesGguf } from '../common/gguf-names';
import { DEVICES, LAYER_CHOICES, PRECISIONS, type ModelChoice, type Precision } from '../common/settings';
import { COLOURINGS, DEFAULT_COLOURING, type Colouring } from '../panel/colouring';
import { SECTION } from './names';
import { plainMessage } from './plain';

/** Defaults and descriptions are in package.json. */
export const SETTINGS = {
  model: z.string().trim().min(1),
  device: z.enum(DEVICES),
  precision: z.enum(PRECISIONS),
  ggufPrecision: z.enum(PRECISIONS),
  strategy: z.string(),
  seed: z.int().nonnegative(),
  maxTokens: z.int().positive(),
  // An empty one is refused when it is used, and does not put the others out of force.
  stop: z.array(z.string()),
  layers: z.enum(LAYER_CHOICES),
  colouring: z
    .enum(['auto', ...COLOURINGS])
    .transform((name) => (name === 'auto' ? DEFAULT_COLOURING : name)),
  presets: z.array(z.object({ name: z.string(), spec: z.string() })),
  'chat.template': z.enum(['auto', 'on', 'off']),
  'chat.systemPrompt': z.string(),
  'chat.thinking': z.enum(['default', 'on', 'off']),
  'tunedLens.folder': z.string(),
  'tunedLens.enabled': z.boolean(),
  'tunedLens.steers': z.boolean(),
  calibrationGrid: z.string(),
  hubEndpoint: z.union([z.literal(''), z.url({ protocol: /^https?$/ })]),
};

export type SettingValues = { [Key in keyof typeof SETTINGS]: z.infer<(typeof SETTINGS)[Key]> };
type Key = keyof SettingValues;

export class Settings implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  /** Writing takes a moment, and a command that follows at once must see the new value. */
  private readonly unwritten = new Map<Key, unknown>();
  private readonly warned = new Set<string>();
  private readonly listener = vscode.workspace.onDidChangeConfiguration((event) => {
    if (event.affectsConfiguration(SECTION)) this.changed.fire();
  });

  get<Name extends Key>(key: Name): SettingValues[Name] {
    const section = vscode.workspace.getConfiguration(SECTION);
    const value = this.unwritten.get(key) ?? section.get(key);
    const parsed = SETTINGS[key].safeParse(value);
    if (parsed.success) return parsed.data as SettingValues[Name];
    const cause = parsed.error.issues[0].message;
    this.warnOnce(`The setting ${SECTION}.${key} is not valid (${cause}), so its default is used.`);
    return section.inspect(key)?.defaultValue as SettingValues[Name];
  }

  get model(): ModelChoice {
    const id = this.get('model');
    return { id, device: this.get('device'), precision: this.precisionFor(id) };
  }

  precisionFor(id: string): Precision {
    return this.get(namesGguf(id) ? 'ggufPrecision' : 'precision');
  }

  /** Null unless the user has chosen one. The setting's default is no choice, and neither is `auto`. */
  get chosenColouring(): Colouring | null {
    const levels = vscode.workspace.getConfiguration(SECTION).inspect('colouring');
    const value = this.unwritten.get('colouring') ?? levels?.workspaceValue ?? levels?.globalValue;
    return value === undefined || value === 'auto' ? null : this.get('colouring');
  }

  /** Writes where the value in force comes from, so that the change shows. */
  async set<Name extends Key>(key: Name, value: z.input<(typeof SETTINGS)[Name]>): Promise<void> {
    const section = vscode.workspace.getConfiguration(SECTION);
    const inWorkspace = section.inspect(key)?.workspaceValue !== undefined;
    this.unwritten.set(key, value);
    this.changed.fire();
    try {
      await section.update(key, value, !inWorkspace);
    } finally {
      if (this.unwritten.get(key) === value) this.unwritten.delete(key);
      this.changed.fire();
    }
  }

  dispose(): void {
    this.listener.dispose();
    this.changed.dispose();
  }

  private warnOnce(message: string): void {
    if (!this.warned.has(message)) void vscode.window.showWarningMessage(plainMessage(message));
    this.warned.add(message);
  }
}
