// One text, measured again by another model or through another lens.
import { z } from 'zod';
import type { LensChoice, ModelChoice } from '../../common/settings';
import type { Edit } from '../../formats/edits';
import type { ModelInfo, Run, Trace } from '../../formats/trace';
import { isSameEdits } from '../../trace/edits';
import { findRun, givenToken, modelOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { askForFolder, askForText, askToPick } from '../ask';
import { command, required, resultFor, type Caller } from '../commands/command';
import { MODEL_ARGUMENTS, modelChoice, tracedChoice, type ModelArguments } from '../commands/model-choice';
import { recordJob } from '../engine/recording';
import { plainLabel } from '../plain';
import type { OpenTrace } from '../traces/open-trace';

export const compareModels = command({ ...MODEL_ARGUMENTS, run: z.string() }, async (app, args, caller) => {
  const open = app.traces.requireActive();
  const run = required(args.run ?? open.focusedRun?.id, 'run');
  await compareWith(
    app,
    open,
    run,
    { ...args, model: caller.ask ? await pickModel(app) : required(args.model, 'model') },
    caller,
  );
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
  const choice = modelChoice(tracedChoice(app, modelOf(trace, findRun(trace, run))), args, app.settings);
  const id = await rereadRun(app, open, run, { choice }, caller);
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
  return app.queue.enqueue('Analyzing', async (turn) => {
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

async function pickModel(app: App): Promise<string> {
  const cached = (await app.queue.ask('listModels', null)).filter(({ cached }) => cached).map(({ id }) => id);
  const title = 'Compare With Another Model';
  const items = [
    {
      label: '$(folder-opened) Open a Folder…',
      description: 'an adapter, a PEFT LoRA or a checkpoint',
      pick: () => askForFolder('The folder of an adapter, a PEFT LoRA or a checkpoint'),
    },
    {
      label: '$(cloud-download) Type a Hub Name…',
      pick: () => askForText({ title, placeHolder: 'owner/name' }),
    },
    ...[...new Set([app.settings.model.id, ...cached])].map((id) => ({
      label: plainLabel(id),
      pick: () => id,
    })),
  ];
  const placeHolder = "It needs the trace's tokenizer and number of layers";
  return (await askToPick(items, { title, placeHolder })).pick();
}
