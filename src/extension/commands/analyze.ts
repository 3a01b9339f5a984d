import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { App } from '../app';
import { recordJob } from '../engine/recording';
import { attempt } from '../faults';
import { lensFor } from '../fit/lens';
import { rereadRun } from '../fit/reread';
import { withRun } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { warnOfRawLog, type Again } from './chat-model';
import { command, resultFor, type Caller } from './command';
import { editsOfRuns } from './edits';
import { modelChoice } from './model-choice';
import { findTarget, passageGiven, passageIn, type Passage } from './passage';
import { NEW_TRACE_ARGUMENTS, preparePrompt, traceFor } from './prompt';
import { passageOfTrace } from './rerun';

const ARGUMENTS = {
  ...NEW_TRACE_ARGUMENTS,
  text: z.string(),
};

type Arguments = Partial<z.output<z.ZodObject<typeof ARGUMENTS>>>;

export const analyzeCommand = command(ARGUMENTS, async (app, args, caller) => {
  const passage = passageGiven(args.text, args) ?? (await findText(args));
  return resultFor(caller, await analyzePassage(app, passage, args, caller));
});

async function findText(args: Arguments): Promise<Passage> {
  const place = await findTarget(args);
  if (!place) throw new InputError('There is nothing to analyze. Open a text file first.');
  const { document, selection } = place;
  const { row } = args;
  return selection?.isEmpty === false
    ? passageIn(document, selection, { row })
    : passageIn(document, undefined, { row, cursor: selection?.start });
}

export async function analyzePassage(
  app: App,
  passage: Passage,
  args: Arguments,
  { ask }: Caller,
): Promise<OpenTrace> {
  if (passage.text === '' && !passage.conversation)
    throw new InputError('There is nothing to analyze: the text is empty.');
  const choice = modelChoice(app.settings.model, args, app.settings);
  const [edits, ...swept] = editsOfRuns(args.edits);
  const { layers = app.settings.get('layers') } = args;
  const open = traceFor(app, passage);
  const again: Again = (change) =>
    analyzePassage(app, { ...passage, ...passageOfTrace(open) }, { ...args, ...change }, { ask: true });
  let shown: Promise<unknown> | undefined;
  const begin = (marks: boolean): void => {
    const anchor = marks ? withRun(open.profile.anchor, open.requireTrace().runs[0].id) : undefined;
    if (anchor) open.update({ anchor });
    app.traces.show(open);
    if (ask) warnOfRawLog(app, open, again);
    shown = attempt(app, () => (anchor ? undefined : app.generated.show(open)));
  };

  app.showPanel();
  try {
    await app.queue.enqueueBeside('Analyzing', async (turn) => {
      const { request, info } = await app.models.ready(turn, choice, ask);
      const lens = await lensFor(app, info, args);
      const options = { purpose: 'analyze', asked: args.chat, model: info, again } as const;
      const { prompt, marks, ...how } = preparePrompt(app, open, passage, options);
      await recordJob(app, turn, open, {
        name: 'analyze',
        request: { ...request, ...how, lens, layers, edits, text: prompt },
        onBegin: () => begin(marks),
      });
    });
  } finally {
    if (!shown) app.traces.release(open);
    await shown;
  }

  // Each further strength of a sweep reads the same tokens again.
  const { model, runs } = open.requireTrace();
  for (const edits of swept) {
    if (runs.at(-1)?.finish === 'stopped') break;
    await rereadRun(app, open, runs[0].id, { choice, lens: model.lens, edits }, { ask });
    open.moveFocus({ tab: 'compare', compared: runs.map(({ id }) => id) });
  }
  return open;
}
