import * as vscode from 'vscode';
import { z } from 'zod';
import { aborted, InputError } from '../../common/errors';
import type { Span } from '../../formats/trace';
import { findRun, textOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { editorInUse, isActive } from '../editor/in-use';
import { tokenRangesOf, rangesOf, spanOf } from '../editor/token-ranges';
import { LENS_ARGUMENTS } from '../fit/lens';
import { GENERATED_SCHEME } from '../names';
import { SETTINGS } from '../settings';
import type { OpenTrace } from '../traces/open-trace';
import { analyzePassage } from './analyze';
import { command, halfOpen, required, resultFor, stopStrings, type Caller } from './command';
import { MODEL_ARGUMENTS } from './model-choice';
import { findTarget, passageIn, TARGET_ARGUMENTS } from './passage';
import { pickMode, pickStrategies } from './pick-strategy';
import { CHAT_ARGUMENTS } from './prompt';
import { redecodeSpan } from './redecode';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  ...LENS_ARGUMENTS,
  ...TARGET_ARGUMENTS,
  ...CHAT_ARGUMENTS,
  run: z.string(),
  span: halfOpen,
  strategy: z.union([SETTINGS.strategy, z.array(SETTINGS.strategy).min(1)]),
  mode: z.enum(['replace', 'continue']),
  seed: SETTINGS.seed,
  samples: z.int().min(1).max(64),
  force: z.int().nonnegative(),
  write: z.string(),
  maxTokens: SETTINGS.maxTokens,
  stop: stopStrings,
};

type Arguments = Partial<z.output<z.ZodObject<typeof ARGUMENTS>>>;

interface Target {
  open: OpenTrace;
  run: string;
  span: Span;
}

export const redecodeSelection = command(ARGUMENTS, async (app, args, caller) => {
  const inTrace = args.span || args.run || (!args.uri && !args.range && !isActive(await editorInUse()));
  const { open, run, span } = inTrace ? targetInTrace(app, args) : await targetInEditor(app, args, caller);
  const trace = open.requireTrace();
  const text = textOf(tokensOf(trace, findRun(trace, run)).slice(span.start, span.end));
  open.moveFocus({ run, span });

  const strategies = caller.ask
    ? await pickStrategies(app, text)
    : [args.strategy ?? app.settings.get('strategy')].flat();
  const mode = caller.ask ? await pickMode(span, app.settings.get('maxTokens')) : (args.mode ?? 'replace');
  const { seed, force, write, maxTokens, stop } = args;
  const samples = args.samples ? Array.from({ length: args.samples }, (_, sample) => sample) : [undefined];
  const branches = strategies.flatMap((strategy) =>
    samples.map((sample) => ({ strategy, seed, sample, force, write })),
  );
  await redecodeSpan(app, open, { run, span, mode, branches, maxTokens, stop }, { ...args, ...caller });
  return resultFor(caller, open);
});

function targetInTrace(app: App, args: Arguments): Target {
  const open = app.traces.requireActive();
  const span = args.span ?? open.profile.focus.span;
  if (!span) throw new InputError('Nothing is selected. Select some text in the editor or the panel first.');
  return { open, run: required(args.run ?? open.focusedRun?.id, 'run'), span };
}

/** Text that has no marks yet is analysed first. The selection grows to whole tokens. */
async function targetInEditor(app: App, args: Arguments, caller: Caller): Promise<Target> {
  const { document, selection, editor } = required(await findTarget(args), 'uri');
  const range = required(selection, 'range');
  let ranges = tokenRangesOf(app.traces, document);
  // With an edit further on, a branch would keep and re-score text that the document no longer has.
  if (!(ranges?.whole && spanOf(ranges, range)) && document.uri.scheme !== GENERATED_SCHEME) {
    const { version } = document;
    const { trace } = await analyzePassage(
      app,
      passageIn(document, undefined, { cursor: range.start }),
      args,
      caller,
    );
    if (trace?.runs[0].finish === 'stopped') throw aborted();
    if (document.version !== version) {
      throw new InputError('The text changed while it was being analysed. Select it again.');
    }
    ranges = tokenRangesOf(app.traces, document);
  }
  const span = ranges && spanOf(ranges, range);
  if (!ranges || !span) {
    const wayOut = ranges?.open.log
      ? "Select some of a message's text, within one conversation."
      : 'Select some text first.';
    throw new InputError(`The selection holds no tokens. ${wayOut}`);
  }
  // Nothing predicts the first token, so a selection from the very start keeps it.
  if (span.start === 0 && span.end > 1) span.start = 1;
  const snapped = rangesOf(ranges, span);
  if (editor && snapped.length > 0)
    editor.selection = new vscode.Selection(snapped[0].start, snapped.at(-1)!.end);
  return { open: ranges.open, run: ranges.run.id, span };
}
