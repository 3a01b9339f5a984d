import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { App } from '../app';
import { recordJob } from '../engine/recording';
import { attempt } from '../faults';
import { LENS_ARGUMENTS, lensFor } from '../fit/lens';
import { withRun } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { command, resultFor, type Caller } from './command';
import { MODEL_ARGUMENTS, modelChoice } from './model-choice';
import { findTarget, passageIn, passageOfText, TARGET_ARGUMENTS, type Passage } from './passage';
import { CHAT_ARGUMENTS, preparePrompt } from './prompt';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  ...LENS_ARGUMENTS,
  ...TARGET_ARGUMENTS,
  ...CHAT_ARGUMENTS,
  text: z.string(),
};

export const analyzeCommand = command(ARGUMENTS, async (app, args, caller) => {
  if (args.text !== undefined) {
    return resultFor(caller, await analyzePassage(app, passageOfText(args.text), args, caller));
  }
  const place = await findTarget(args);
  if (!place) throw new InputError('There is nothing to analyze. Open a text file first.');
  const { document, selection } = place;
  const passage = passageIn(document, selection?.isEmpty ? undefined : selection);
  return resultFor(caller, await analyzePassage(app, passage, args, caller));
});

export async function analyzePassage(
  app: App,
  passage: Passage,
  args: Partial<z.output<z.ZodObject<typeof ARGUMENTS>>>,
  { ask }: Caller,
): Promise<OpenTrace> {
  const { text, title, anchor } = passage;
  if (text === '') throw new InputError('There is nothing to analyze: the text is empty.');
  const choice = modelChoice(app.settings.model, args);
  const open = app.traces.create(title, { anchor });
  let shown: Promise<unknown> | undefined;
  const onBegin = (): void => {
    const isMarked = anchor && !open.profile.prompt?.chat;
    if (isMarked) open.update({ anchor: withRun(open.profile.anchor, open.requireTrace().runs[0].id) });
    app.traces.show(open);
    shown = attempt(app, () => (isMarked ? undefined : app.generated.show(open)));
  };

  app.showPanel();
  try {
    await app.queue.enqueue('Analyzing', async (turn) => {
      const { request, info } = await app.models.ready(turn, choice, ask);
      const lens = await lensFor(app, info, args);
      const { profile, prompt, ...how } = preparePrompt(app.settings, passage, 'analyze', args.chat, info);
      open.update(profile);
      await recordJob(app, turn, open, {
        name: 'analyze',
        request: { ...request, ...how, lens, text: prompt },
        onBegin,
      });
    });
  } finally {
    if (!shown) app.traces.release(open);
    await shown;
  }
  return open;
}
