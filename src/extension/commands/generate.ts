import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { isSameRevision } from '../../common/revision';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Edit } from '../../formats/edits';
import { withEditsAdded } from '../../trace/edits';
import { isChosen } from '../../trace/roles';
import { modelOf, promptLengthOf, textOf } from '../../trace/runs';
import type { App } from '../app';
import { askForText } from '../ask';
import { isActive } from '../editor/in-use';
import { recordJob } from '../engine/recording';
import { attempt, tell } from '../faults';
import { lensFor } from '../fit/lens';
import { GENERATED_SCHEME } from '../names';
import { SETTINGS } from '../settings';
import { withRun } from '../traces/anchor';
import type { OpenTrace } from '../traces/open-trace';
import { warnOfRawLog, type Again } from './chat-model';
import { command, required, resultFor, stopStrings, type Caller } from './command';
import { editsOfRuns } from './edits';
import { modelChoice, resourcesFor } from './model-choice';
import {
  findTarget,
  passageGiven,
  passageIn,
  passageOfText,
  type Passage,
  type EditorTarget,
} from './passage';
import { NEW_TRACE_ARGUMENTS, preparePrompt, traceFor } from './prompt';
import { redecodeSpan } from './redecode';
import { passageOfTrace, questionOf } from './rerun';

const ARGUMENTS = {
  ...NEW_TRACE_ARGUMENTS,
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
  const given = passageGiven(args.prompt, args);
  const place = given ? undefined : await findTarget(args);
  const passage = given ?? (await findPrompt(app, place, args.row, caller));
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
  options: Options,
): Promise<OpenTrace> {
  const { ask, showText, column } = options;
  const { settings, traces } = app;
  const {
    strategy = settings.get('strategy'),
    seed = settings.get('seed'),
    maxTokens = settings.get('maxTokens'),
    stop = settings.get('stop'),
    layers = settings.get('layers'),
  } = args;
  checkStopStrings(stop);
  const choice = modelChoice(settings.model, args, settings);
  const [first, ...swept] = editsOfRuns(args.edits);
  let inherited: Edit[] = [];

  const open = traceFor(app, passage);
  const again: Again = (change) =>
    generatePassage(
      app,
      { ...passage, ...passageOfTrace(open) },
      { ...args, ...change },
      { ...options, ask: true },
    );
  let shown: Promise<unknown> | undefined;
  const begin = (marks: boolean): void => {
    if (marks) open.update({ anchor: withRun(open.profile.anchor, open.requireTrace().runs[0].id) });
    traces.show(open);
    if (ask) warnOfRawLog(app, open, again);
    shown = attempt(app, () => (showText ? app.generated.show(open, column) : undefined));
  };

  app.showPanel();
  try {
    await app.queue.enqueueBeside('Generating', async (turn) => {
      const resources = await resourcesFor(app, choice.id, [strategy]);
      const { request, info } = await app.models.ready(turn, choice, ask);
      const lens = await lensFor(app, info, args);
      const how = { purpose: 'generate', asked: args.chat, model: info, again } as const;
      const { marks, ...prompt } = preparePrompt(app, open, passage, how);
      if (passage.edited && isSameRevision(passage.edited.model, info)) inherited = passage.edited.edits;
      const edits = withEditsAdded(inherited, first);
      await recordJob(app, turn, open, {
        name: 'generate',
        request: {
          ...request,
          ...resources,
          ...prompt,
          lens,
          layers,
          edits,
          strategy,
          seed,
          maxTokens,
          stop,
        },
        onBegin: () => begin(marks),
      });
    });
  } finally {
    if (!shown) traces.release(open);
    await shown;
  }

  // Each further strength of a sweep is a branch from the end of the prompt.
  const [run] = open.requireTrace().runs;
  if (swept.length > 0 && run.finish !== 'stopped') {
    const span = { start: promptLengthOf(run.tokens), end: run.tokens.length };
    const branches = swept.map((added) => ({ strategy, edits: withEditsAdded(inherited, added) }));
    const asked = { run: run.id, span, mode: 'continue', branches, maxTokens, stop } as const;
    await redecodeSpan(app, open, asked, { ask, device: choice.device, layers });
  }
  if (ask) explainSilence(app, open, options);
  return open;
}

/** A log usually ends with a finished reply, to which a model has nothing to add. */
function explainSilence(app: App, open: OpenTrace, options: Options): void {
  const run = open.trace?.runs.at(0);
  const isContinued = open.log && run?.conversation?.messages.at(-1)?.role === 'assistant';
  if (!isContinued || run?.finish !== 'eos' || textOf(run.tokens.filter(isChosen)).trim() !== '') return;
  const press = async (): Promise<unknown> => {
    const question = questionOf(open, app.settings);
    if (!question) throw new InputError("The log has no user's message to reply to. Add one.");
    return generatePassage(app, question, { edits: run.edits }, options);
  };
  const message =
    "The log ends with the assistant's reply, so Generate continued it. The model found it complete, and added nothing.";
  tell(app, 'Information', message, { title: 'Write the Reply Again', press });
}

/**
 * The selection, or the text up to the cursor, or with nothing before the cursor the whole document. In a chat log,
 * the cursor's row.
 */
async function findPrompt(
  app: App,
  place: EditorTarget | undefined,
  row: number | undefined,
  { ask }: Caller,
): Promise<Passage> {
  const { document, selection } = place ?? {};
  const isGenerated = document?.uri.scheme === GENERATED_SCHEME;
  // Seen from the panel, a selection in generated text is a span to re-decode and not a new prompt.
  const isSpan = isGenerated && place?.editor !== undefined && !isActive(place.editor);
  if (document && selection && !selection.isEmpty && !isSpan) return passageIn(document, selection, { row });
  if (document && !isGenerated) {
    const before = selection && new vscode.Range(new vscode.Position(0, 0), selection.start);
    const passage = passageIn(document, before?.isEmpty ? undefined : before, {
      row,
      cursor: selection?.start,
    });
    if (passage.text !== '') return passage;
  } else {
    if (row !== undefined)
      throw new InputError('There is no chat log to take a row of. Open one, or give its uri.');
    const earlier = document
      ? promptOf(app, app.traces.get(document.uri.query))
      : (promptOf(app, app.traces.active) ?? promptOf(app, app.traces.current));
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

/** An earlier conversation or prompt, to run again with today's settings and the selected run's edits. */
function promptOf({ settings }: App, open: OpenTrace | undefined): Passage | undefined {
  if (!open) return undefined;
  const isRerun = open.trace?.runs.at(0)?.strategy || open.profile.log;
  const passage = questionOf(open, settings) ?? (isRerun ? passageOfTrace(open) : undefined);
  const run = open.focusedRun;
  if (!passage || !run?.edits) return passage;
  return { ...passage, edited: { model: modelOf(open.requireTrace(), run), edits: run.edits } };
}
