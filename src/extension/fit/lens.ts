// Which lens the next run looks through, and the switch between the plain one and another.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError, messageOf } from '../../common/errors';
import { isSameRevision } from '../../common/revision';
import type { LensChoice } from '../../common/settings';
import { FIT_FILE } from '../../formats/fit';
import type { ModelInfo } from '../../formats/trace';
import { findRun, modelOf } from '../../trace/runs';
import type { App } from '../app';
import { askForFile, askForFolder, askToPick } from '../ask';
import { command, required, resultFor, type Caller } from '../commands/command';
import { tracedChoice } from '../commands/model-choice';
import { toUri } from '../locations';
import { SECTION } from '../names';
import { withRun } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { findReading, rereadRun } from './reread';
import { readFitIn } from './run';

const PLAIN = 'plain';

/** For each published lens, the revisions of the models that the user chose it for. */
const CHOSEN_FOR = 'lensChosenFor';

/** A lens's folder or file, or `plain`. */
export const LENS_ARGUMENTS = { lens: z.string().min(1), lensSteers: z.boolean() };

export interface LensArguments {
  lens?: string;
  lensSteers?: boolean;
}

/** For a new trace. A lens that was asked for by name is refused on another model; the setting's is left off. */
export async function lensFor(
  app: App,
  model: ModelInfo,
  args: LensArguments,
): Promise<LensChoice | undefined> {
  const steers = args.lensSteers ?? app.settings.get('tunedLens.steers');
  if (args.lens) return args.lens === PLAIN ? undefined : { folder: toUri(args.lens).fsPath, steers };
  const folder = app.settings.get('tunedLens.enabled') ? await selectedLens(app, model) : undefined;
  return folder === undefined ? undefined : { folder, steers, ifItFits: true };
}

/** For a branch, which keeps its parent's lens for as long as it keeps its model. */
export function lensAfter(parent: ModelInfo, model: ModelInfo, args: LensArguments): LensChoice | undefined {
  if (args.lens)
    return args.lens === PLAIN ? undefined : { folder: toUri(args.lens).fsPath, steers: args.lensSteers };
  const lens = isSameRevision(parent, model) ? parent.lens : undefined;
  return lens && { folder: lens.folder, steers: args.lensSteers ?? lens.steers };
}

export const selectLens = command({ lens: LENS_ARGUMENTS.lens }, async (app, args, caller) => {
  const open = app.traces.inActiveEditor ?? app.traces.current;
  const lens = caller.ask ? await pickLens(true) : required(args.lens, 'lens');
  if (lens) await useLens(app, open, lens === PLAIN ? undefined : toUri(lens).fsPath, caller);
  return resultFor(caller, open);
});

/** The panel's switch. */
export async function switchLens(app: App, open: OpenTrace, run: string, tuned: boolean): Promise<void> {
  const trace = open.requireTrace();
  const shown = findRun(trace, run);
  const model = modelOf(trace, shown);
  const twin = findReading(
    trace,
    shown,
    (other) => isSameRevision(other, model) && other.precision === model.precision && !!other.lens === tuned,
  );
  showReading(open, run, twin?.id ?? run);
  if (twin) return app.settings.set('tunedLens.enabled', tuned);
  const folder = tuned ? ((await selectedLens(app, model)) ?? (await pickLens(false))) : undefined;
  if (folder || !tuned) await useLens(app, open, folder, { ask: true });
}

/** Selects the lens, or with no folder the plain one, and shows the run in focus through it if it can. */
export async function useLens(
  app: App,
  open: OpenTrace | undefined,
  folder: string | undefined,
  caller: Caller,
): Promise<void> {
  const isPublished = folder !== undefined && !holdsFit(folder);
  const fit = folder === undefined || isPublished ? undefined : await readFitIn(folder);
  if (fit && (fit.kind !== 'lens' || !fit.result))
    throw new InputError(`${folder} holds no finished tuned lens. Choose another folder, or resume its fit.`);
  const run = open?.focusedRun;
  const model = run && modelOf(open.requireTrace(), run);
  // A lens for the selected model is no fault, though an older trace is in view.
  const { loaded } = app.models;
  const isForNextRun =
    fit && model && loaded && !isSameRevision(fit.model, model) && isSameRevision(fit.model, loaded);
  if (model && !isForNextRun && model.lens?.folder !== folder) {
    const lens = folder === undefined ? undefined : { folder };
    showReading(
      open,
      run.id,
      await rereadRun(app, open, run.id, { choice: tracedChoice(app, model), lens }, caller),
    );
  }
  if (isPublished) await chooseFor(app, folder, model ?? (await tryLens(app, folder, caller)));
  if (folder !== undefined) await app.settings.set('tunedLens.folder', folder);
  await app.settings.set('tunedLens.enabled', folder !== undefined);
}

function holdsFit(folder: string): boolean {
  return existsSync(join(folder, FIT_FILE));
}

/** Only the engine can read a published lens. It refuses one that does not fit the selected model. */
function tryLens(app: App, folder: string, { ask }: Caller): Promise<ModelInfo> {
  return app.queue.enqueue('Reading the lens', async (turn) => {
    const { request } = await app.models.ready(turn, app.settings.model, ask);
    return turn.run('loadModel', { ...request, lens: { folder } });
  });
}

/** A published lens names no revision, and would fit any model of its shape. So the user's choice is remembered. */
async function chooseFor(app: App, folder: string, { revision }: ModelInfo): Promise<void> {
  const all = chosenFor(app);
  const revisions = [...new Set(all[folder]).add(revision)];
  await app.context.globalState.update(CHOSEN_FOR, { ...all, [folder]: revisions });
}

function chosenFor({ context }: App): Record<string, string[] | undefined> {
  return context.globalState.get(CHOSEN_FOR, {});
}

/** The two have the same tokens, so a document's tints and hovers can follow the panel. */
function showReading(open: OpenTrace, from: string, to: string): void {
  const { anchor } = open.profile;
  if (anchor?.placement.run === from) open.update({ anchor: withRun(anchor, to) });
  open.moveFocus({ run: to });
}

/** The setting's folder, if it holds a lens for this model. */
async function selectedLens(app: App, model: ModelInfo): Promise<string | undefined> {
  const { settings, log } = app;
  const named = settings.get('tunedLens.folder');
  try {
    if (named === '') return undefined;
    const folder = toUri(named).fsPath;
    const isForModel = holdsFit(folder)
      ? isSameRevision((await readFitIn(folder)).model, model)
      : existsSync(folder) && (chosenFor(app)[folder]?.includes(model.revision) ?? true);
    if (isForModel) return folder;
    log.info(`The lens ${named} is not for ${model.id}, so it is not used.`);
  } catch (error) {
    log.warn(`The lens is not used: ${messageOf(error)}`);
  }
  return undefined;
}

/** Undefined if the user went to fit one. */
async function pickLens(offersPlain: boolean): Promise<string | undefined> {
  const items = [
    {
      label: '$(folder-opened) Open a Tuned Lens…',
      description: 'fitted here, or by the tuned-lens package',
      pick: () => askForFolder('The folder of a tuned lens'),
    },
    {
      label: '$(file-binary) Open a Jacobian Lens…',
      description: 'a .pt file',
      pick: () => askForFile('The file of a Jacobian lens', { PyTorch: ['pt', 'pth'] }),
    },
    {
      label: '$(beaker) Fit a Tuned Lens…',
      description: 'for the selected model, on texts of yours',
      pick: () => void vscode.commands.executeCommand(`${SECTION}.fitLens`),
    },
    ...(offersPlain
      ? [{ label: '$(eye) Plain Lens', description: 'the final norm and the head', pick: () => PLAIN }]
      : []),
  ];
  return (await askToPick(items, { title: 'Select Lens' })).pick();
}
