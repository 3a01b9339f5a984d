import * as vscode from 'vscode';
import { z } from 'zod';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Chat } from '../../decoding/tokenizer';
import type { App } from '../app';
import { askForText } from '../ask';
import { isActive } from '../editor/in-use';
import { recordJob } from '../engine/recording';
import { attempt } from '../faults';
import { LENS_ARGUMENTS, lensFor } from '../fit/lens';
import { GENERATED_SCHEME } from '../names';
import { SETTINGS, type Settings } from '../settings';
import { withRun } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { command, required, resultFor, stopStrings, type Caller } from './command';
import { MODEL_ARGUMENTS, modelChoice, resourcesFor } from './model-choice';
import {
  findTarget,
  passageIn,
  passageOfText,
  TARGET_ARGUMENTS,
  type Passage,
  type EditorTarget,
} from './passage';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  ...LENS_ARGUMENTS,
  ...TARGET_ARGUMENTS,
  prompt: z.string(),
  strategy: SETTINGS.strategy,
  seed: SETTINGS.seed,
  maxTokens: SETTINGS.maxTokens,
  stop: stopStrings,
  chat: z.union([z.boolean(), z.strictObject({ system: z.string(), thinking: z.boolean() }).partial()]),
};

export const generateCommand = command(ARGUMENTS, async (app, args, caller) => {
  const { settings, traces } = app;
  const place = args.prompt === undefined ? await findTarget(args) : undefined;
  const { text, title, anchor } =
    args.prompt === undefined ? await findPrompt(app, place, caller) : passageOfText(args.prompt);
  const {
    strategy = settings.get('strategy'),
    seed = settings.get('seed'),
    maxTokens = settings.get('maxTokens'),
    stop = settings.get('stop'),
  } = args;
  checkStopStrings(stop);
  const choice = modelChoice(settings.model, args);
  const column = place?.editor?.viewColumn;

  const open = traces.create(title, { anchor });
  let shown: Promise<unknown> | undefined;
  app.showPanel();
  try {
    await app.queue.enqueue('Generating', async (turn) => {
      const resources = await resourcesFor(app, choice.id, [strategy]);
      const { request, info } = await app.models.ready(turn, choice, caller.ask);
      const lens = await lensFor(app, info, args);
      const chat = chatOf(settings, args.chat, info.hasChatTemplate);
      open.update({ prompt: { text, chat: chat !== undefined } });
      await recordJob(app, turn, open, {
        name: 'generate',
        request: { ...request, ...resources, lens, prompt: text, chat, strategy, seed, maxTokens, stop },
        onBegin: () => {
          traces.show(open);
          shown = attempt(app, () => app.generated.show(open, column));
        },
      });
    });
  } finally {
    if (!shown) traces.release(open);
    await shown;
  }
  return resultFor(caller, open);
});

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
  if (!open?.profile.prompt) return undefined;
  // The new trace has none of the old one's runs.
  return { text: open.profile.prompt.text, title: open.title, anchor: withRun(open.profile.anchor, null) };
}

function chatOf(
  settings: Settings,
  asked: Chat | boolean | undefined,
  hasTemplate: boolean,
): Chat | undefined {
  if (typeof asked === 'object') return asked;
  const template = settings.get('chat.template');
  if (!(asked ?? (template === 'auto' ? hasTemplate : template === 'on'))) return undefined;
  const thinking = settings.get('chat.thinking');
  return {
    system: settings.get('chat.systemPrompt') || undefined,
    thinking: thinking === 'default' ? undefined : thinking === 'on',
  };
}
