import * as vscode from 'vscode';
import { z } from 'zod';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { App } from '../app';
import { askForText } from '../ask';
import { isActive } from '../editor/in-use';
import { recordJob } from '../engine/recording';
import { attempt } from '../faults';
import { LENS_ARGUMENTS, lensFor } from '../fit/lens';
import { GENERATED_SCHEME } from '../names';
import { SETTINGS } from '../settings';
import type { OpenTrace } from '../traces/open-trace';
import { command, required, resultFor, stopStrings, type Caller } from './command';
import { MODEL_ARGUMENTS, modelChoice, resourcesFor } from './model-choice';
import {
  findTarget,
  passageIn,
  passageOfText,
  passageOfTrace,
  TARGET_ARGUMENTS,
  type Passage,
  type EditorTarget,
} from './passage';
import { CHAT_ARGUMENTS, preparePrompt } from './prompt';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  ...LENS_ARGUMENTS,
  ...TARGET_ARGUMENTS,
  ...CHAT_ARGUMENTS,
  prompt: z.string(),
  strategy: SETTINGS.strategy,
  seed: SETTINGS.seed,
  maxTokens: SETTINGS.maxTokens,
  stop: stopStrings,
};

type Arguments = Partial<z.output<z.ZodObject<typeof ARGUMENTS>>>;

interface Options extends Caller {
  /** Whether the generated document opens, and where. */
  showText: boolean;
  column?: vscode.ViewColumn;
}

export const generateCommand = command(ARGUMENTS, async (app, args, caller) => {
  const place = args.prompt === undefined ? await findTarget(args) : undefined;
  const passage =
    args.prompt === undefined ? await findPrompt(app, place, caller) : passageOfText(args.prompt);
  const options = { ...caller, showText: true, column: place?.editor?.viewColumn };
  return resultFor(caller, await generatePassage(app, passage, args, options));
});

/** A new trace from a prompt that was typed in the panel. `reply` begins the assistant's reply. */
export async function generateTyped(
  app: App,
  { text, reply }: { text: string; reply?: string },
): Promise<void> {
  await generatePassage(app, { ...passageOfText(text), reply }, {}, { ask: true, showText: false });
}

export async function generatePassage(
  app: App,
  passage: Passage,
  args: Arguments,
  { ask, showText, column }: Options,
): Promise<OpenTrace> {
  const { settings, traces } = app;
  const {
    strategy = settings.get('strategy'),
    seed = settings.get('seed'),
    maxTokens = settings.get('maxTokens'),
    stop = settings.get('stop'),
  } = args;
  checkStopStrings(stop);
  const choice = modelChoice(settings.model, args);

  const open = traces.create(passage.title, { anchor: passage.anchor });
  let shown: Promise<unknown> | undefined;
  app.showPanel();
  try {
    await app.queue.enqueue('Generating', async (turn) => {
      const resources = await resourcesFor(app, choice.id, [strategy]);
      const { request, info } = await app.models.ready(turn, choice, ask);
      const lens = await lensFor(app, info, args);
      const { profile, ...prompt } = preparePrompt(settings, passage, 'generate', args.chat, info);
      open.update(profile);
      await recordJob(app, turn, open, {
        name: 'generate',
        request: { ...request, ...resources, ...prompt, lens, strategy, seed, maxTokens, stop },
        onBegin: () => {
          traces.show(open);
          shown = attempt(app, () => (showText ? app.generated.show(open, column) : undefined));
        },
      });
    });
  } finally {
    if (!shown) traces.release(open);
    await shown;
  }
  return open;
}

/** The selection, or the text up to the cursor, or with nothing before the cursor the whole document. */
async function findPrompt(app: App, place: EditorTarget | undefined, { ask }: Caller): Promise<Passage> {
  const { document, selection } = place ?? {};
  const isGenerated = document?.uri.scheme === GENERATED_SCHEME;
  // Seen from the panel, a selection in generated text is a span to re-decode and not a new prompt.
  const isSpan = isGenerated && place?.editor !== undefined && !isActive(place.editor);
  if (document && selection && !selection.isEmpty && !isSpan) return passageIn(document, selection);
  if (document && !isGenerated) {
    const before = selection && new vscode.Range(new vscode.Position(0, 0), selection.start);
    const passage = passageIn(document, before?.isEmpty ? undefined : before);
    if (passage.text !== '') return passage;
  } else {
    const earlier = promptOf(document ? app.traces.get(document.uri.query) : app.traces.current);
    if (earlier) return earlier;
    if (document) return passageIn(document);
  }
  if (!ask) return required<Passage>(undefined, 'prompt');
  const typed = await askForText({
    title: 'Generate',
    prompt: 'The text for the model to continue',
    placeHolder: 'The Eiffel Tower is located in',
    validateInput: (value) => (value === '' ? 'Type a prompt.' : undefined),
  });
  return passageOfText(typed);
}

/** An earlier generation's prompt, to run again with today's settings. */
function promptOf(open: OpenTrace | undefined): Passage | undefined {
  return open?.trace?.runs.at(0)?.strategy ? passageOfTrace(open) : undefined;
}
