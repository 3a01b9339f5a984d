import { z } from 'zod';
import { findRun, textOf, tokensOf } from '../../trace/runs';
import { LENS_ARGUMENTS } from '../fit/lens';
import { SETTINGS } from '../settings';
import { command, resultFor, stopStrings } from './command';
import { EDIT_ARGUMENTS, editsOfRuns } from './edits';
import { MODEL_ARGUMENTS } from './model-choice';
import { pickMode, pickStrategies } from './pick-strategy';
import { CHAT_ARGUMENTS } from './prompt';
import { redecodeSpan } from './redecode';
import { findSelection, SELECTION_ARGUMENTS } from './selection';

const ARGUMENTS = {
  ...MODEL_ARGUMENTS,
  ...LENS_ARGUMENTS,
  ...SELECTION_ARGUMENTS,
  ...CHAT_ARGUMENTS,
  ...EDIT_ARGUMENTS,
  strategy: z.union([SETTINGS.strategy, z.array(SETTINGS.strategy).min(1)]),
  mode: z.enum(['replace', 'continue']),
  seed: SETTINGS.seed,
  samples: z.int().min(1).max(64),
  force: z.int().nonnegative(),
  write: z.string(),
  maxTokens: SETTINGS.maxTokens,
  stop: stopStrings,
  layers: SETTINGS.layers,
};

export const redecodeSelection = command(ARGUMENTS, async (app, { edits: swept, ...args }, caller) => {
  const { open, run, span } = await findSelection(app, args, caller);
  const trace = open.requireTrace();
  const parent = findRun(trace, run);
  const editLists = editsOfRuns(swept, parent.edits);
  const text = textOf(tokensOf(trace, parent).slice(span.start, span.end));
  open.moveFocus({ run, span });

  const strategies = caller.ask
    ? await pickStrategies(app, text)
    : [args.strategy ?? app.settings.get('strategy')].flat();
  const mode = caller.ask ? await pickMode(span, app.settings.get('maxTokens')) : (args.mode ?? 'replace');
  const { seed, force, write, maxTokens, stop } = args;
  const samples = args.samples ? Array.from({ length: args.samples }, (_, sample) => sample) : [undefined];
  const branches = strategies.flatMap((strategy) =>
    editLists.flatMap((edits) => samples.map((sample) => ({ strategy, seed, sample, force, write, edits }))),
  );
  await redecodeSpan(app, open, { run, span, mode, branches, maxTokens, stop }, { ...args, ...caller });
  return resultFor(caller, open);
});
