import type * as vscode from 'vscode';
import type { Focus, Tab } from '../panel/protocol';
import type { GeneratedDocuments } from './editor/generated';
import type { Grids } from './engine/grids';
import type { EngineModels } from './engine/models';
import type { JobQueue } from './engine/queue';
import type { CustomStages } from './engine/stages';
import type { LatestFit } from './fit/latest';
import type { Pacer } from './pacer';
import type { Settings } from './settings';
import type { TraceLibrary } from './traces/library';
import type { OpenTrace } from './traces/open-trace';

/** The parts that live as long as the window. Commands and views are functions of these. */
export interface App {
  context: vscode.ExtensionContext;
  log: vscode.LogOutputChannel;
  settings: Settings;
  queue: JobQueue;
  pacer: Pacer;
  models: EngineModels;
  stages: CustomStages;
  grids: Grids;
  latestFit: LatestFit;
  traces: TraceLibrary;
  generated: GeneratedDocuments;
  /** The panel's focus while it has no trace. */
  emptyFocus: Focus;
  /** Brings the panel into view, without taking the keyboard unless asked. */
  showPanel(options?: { focus: boolean }): void;
}

/** Turns the view of this trace, or the empty panel, to a tab. */
export function showTab(app: App, open: OpenTrace | undefined, tab: Tab): void {
  if (open) open.moveFocus({ tab });
  else app.emptyFocus = { ...app.emptyFocus, tab };
}
