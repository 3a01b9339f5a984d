// One text, measured again by another model or through another lens.
import type * as vscode from 'vscode';
import { z } from 'zod';
import { namesGguf } from '../../common/gguf-names';
import { isQuantisedFile, precisionLabel } from '../../common/precision';
import type { LensChoice, ModelChoice } from '../../common/settings';
import type { Edit } from '../../formats/edits';
import type { ModelInfo, Run, Trace } from '../../formats/trace';
import { isSameEdits } from '../../trace/edits';
import { findRun, givenToken, modelOf, shortName, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { askForFile, askForFolder, askForText, askToPick } from '../ask';
import { command, required, resultFor, type Caller } from '../commands/command';
import { MODEL_ARGUMENTS, modelChoice, tracedChoice, type ModelArguments } from '../commands/model-choice';
import { recordJob } from '../engine/recording';
import { plainLabel } from '../plain';
import type { OpenTrace } from '../traces/open-trace';

const OWN_PRECISIONS = ['fp32', 'fp16', 'int8', 'int4'] as const;
const GGUF_PRECISIONS = ['fp32', 'stored'] as const;

export const compareModels = command({ ...MODEL_ARGUMENTS, run: z.string() }, async (app, args, caller) => {
  const open = app.traces.requireActive();
  const run = required(args.run ?? open.focusedRun?.id, 'run');
  const trace = open.requireTrace();
  if (!caller.ask) required(args.model ?? args.precision, 'model');
  const picked = caller.ask ? await pickReader(app, modelOf(trace, findRun(trace, run))) : {};
  await compareWith(app, open, run, { ...args, ...picked }, caller);
  return resultFor(caller, open);
});

export async function compareWith(
  app: App,
  open: OpenTrace,
  run: string,
  args: ModelArguments,
  caller: Caller,
): Promise<void> {
  const trace = open.requireTrace();
  const traced = modelOf(trace, findRun(trace, run));
  const choice = modelChoice(tracedChoice(app, traced), args, app.settings);
  // Layers can be compared only through one lens, and a lens holds for its own model.
  const lens = choice.id === traced.id ? traced.lens : undefined;
  const id = await rereadRun(app, open, run, { choice, lens }, caller);
  open.moveFocus({ tab: 'compare', run: id, compared: [run, id] });
}

/** Adds a run with the same tokens, by default under the same edits, and returns its id. */
export async function rereadRun(
  app: App,
  open: OpenTrace,
  run: string,
  { choice, lens, edits }: { choice: ModelChoice; lens?: LensChoice; edits?: Edit[] },
  { ask }: Caller,
): Promise<string> {
  return app.queue.enqueueBeside('Analyzing', async (turn) => {
    const { request } = await app.models.ready(turn, choice, ask);
    const trace = open.requireTrace();
    const parent = findRun(trace, run);
    const withoutTokens = { ...parent, tokens: [] };
    const [id] = open.newRunIds(1);
    const tokens = tokensOf(trace, parent).map((token) => ({
      ...givenToken(token),
      decision: token.decision,
    }));
    await recordJob(app, turn, open, {
      name: 'reread',
      request: {
        ...request,
        lens,
        edits: edits ?? parent.edits,
        id,
        parent: withoutTokens,
        tokens,
        tracedModel: trace.model,
      },
      onBegin: () => {
        app.traces.show(open);
        if (open.home === 'panel') app.showPanel();
      },
    });
    return id;
  });
}

/** A whole reading of the run's text under its edits, by a model and lens that fit. */
export function findReading(trace: Trace, run: Run, fits: (model: ModelInfo) => boolean): Run | undefined {
  const originOf = (other: Run): Run =>
    other.rereads && other.parent ? originOf(findRun(trace, other.parent)) : other;
  const isWhole = ({ rereads, finish }: Run): boolean =>
    !rereads || (finish !== 'stopped' && finish !== 'error');
  return trace.runs.find(
    (other) =>
      originOf(other) === originOf(run) &&
      isSameEdits(other.edits, run.edits) &&
      isWhole(other) &&
      fits(modelOf(trace, other)),
  );
}

async function pickReader(app: App, traced: ModelInfo): Promise<ModelArguments> {
  const cached = (await app.queue.ask('listModels', null)).filter(({ cached }) => cached).map(({ id }) => id);
  const title = 'Compare With Another Model or Precision';
  const precisions = (namesGguf(traced.id) ? GGUF_PRECISIONS : OWN_PRECISIONS).filter(
    (name) => name !== traced.precision,
  );
  const items: (vscode.QuickPickItem & { pick: () => ModelArguments | Promise<ModelArguments> })[] = [
    ...precisions.map((precision) => ({
      label: `$(symbol-numeric) ${plainLabel(`${shortName(traced.id)} at ${precisionLabel({ ...traced, precision })}`)}`,
      description: isQuantisedFile(traced.fileType)
        ? 'the same quantised weights'
        : 'which top tokens this precision changes, and from which layer',
      pick: () => ({ precision }),
    })),
    {
      label: '$(folder-opened) Open a Folder…',
      description: 'an adapter, a PEFT LoRA or a checkpoint',
      pick: async () => ({
        model: await askForFolder('The folder of an adapter, a PEFT LoRA or a checkpoint'),
      }),
    },
    {
      label: '$(file-binary) Open a GGUF File…',
      pick: async () => ({ model: await askForFile('A GGUF file', { GGUF: ['gguf'] }) }),
    },
    {
      label: '$(cloud-download) Type a Hub Name…',
      pick: async () => ({ model: await askForText({ title, placeHolder: 'owner/name' }) }),
    },
    ...[...new Set([app.settings.model.id, ...cached])].map((id) => ({
      label: plainLabel(id),
      pick: () => ({ model: id }),
    })),
  ];
  const placeHolder = isQuantisedFile(traced.fileType)
    ? 'To see what quantisation changed, choose the model that this file was made from'
    : "Another precision, or a model with the trace's tokenizer and number of layers";
  return (await askToPick(items, { title, placeHolder })).pick();
}
