// The commands that ask why. A person is taken to the Causes tab, and a program gets the job's result.
import * as vscode from 'vscode';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Span } from '../../formats/trace';
import type { CauseQuestion, CausesView } from '../../panel/causes';
import type { App } from '../app';
import { explain } from '../causes/explain';
import { askWhy, rivalAt, showCauses } from '../causes/show';
import { spanOf, tokenRangesOf } from '../editor/token-ranges';
import { SETTINGS } from '../settings';
import type { OpenTrace } from '../traces/open-trace';
import { command, halfOpen, required } from './command';
import { TARGET_ARGUMENTS } from './passage';
import { findSelection, SELECTION_ARGUMENTS } from './selection';

const count = z.int().positive();

const TOKEN_ARGUMENTS = {
  ...TARGET_ARGUMENTS,
  run: z.string(),
  position: z.int().nonnegative(),
  against: z.union([z.int().nonnegative(), z.string()], 'expected a token, as an id or as text'),
};

const SOURCES_ARGUMENTS = {
  ...SELECTION_ARGUMENTS,
  level: z.enum(['turns', 'sentences', 'words']),
  within: halfOpen,
  masks: count,
  seed: SETTINGS.seed,
};

const FORKS_ARGUMENTS = {
  run: z.string(),
  span: halfOpen,
  at: z.enum(['sentences', 'tokens']),
  samples: count,
  points: count,
  strategy: SETTINGS.strategy,
  seed: SETTINGS.seed,
  maxTokens: SETTINGS.maxTokens,
  answer: z.string(),
  answerPattern: z.string(),
};

export const attributeCommand = command(
  { ...TOKEN_ARGUMENTS, head: z.string(), sublayers: z.boolean() },
  async (app, { position, against, head, sublayers, ...place }, caller) => {
    const { open, run, span } = await findSelection(app, { ...place, span: spanAt(position) }, caller);
    if (caller.ask) return askWhy(app, open, 'parts', run, meantSpan(open, run, span) ?? span);
    const question = { kind: 'attribute', run, position: span.start, against, head, sublayers } as const;
    return answerProgram(app, open, 'parts', question, span);
  },
);

export const sourcesCommand = command(
  SOURCES_ARGUMENTS,
  async (app, { level, within, masks, seed, ...place }, caller) => {
    const { open, run, span } = await findSelection(app, place, caller);
    if (caller.ask) return askWhy(app, open, 'words', run, meantSpan(open, run, span) ?? span);
    return answerProgram(
      app,
      open,
      'words',
      { kind: 'sources', run, span, level, within, masks, seed },
      span,
    );
  },
);

export const patchCommand = command(
  { ...TOKEN_ARGUMENTS, corrupt: z.string() },
  async (app, { position, against, corrupt, ...place }, caller) => {
    const { open, run, span } = await findSelection(app, { ...place, span: spanAt(position) }, caller);
    if (caller.ask) return askWhy(app, open, 'change', run, meantSpan(open, run, span) ?? span);
    const question = {
      kind: 'patch',
      run,
      position: span.start,
      corrupt: required(corrupt, 'corrupt'),
      against: required(against ?? rivalAt(open, run, span.start), 'against'),
    } as const;
    return answerProgram(app, open, 'change', question, span);
  },
);

/** It needs no selection, because the last reply is the default. A person sees the cost before anything runs. */
export const forksCommand = command(FORKS_ARGUMENTS, (app, args, { ask }) => {
  const editor = ask ? vscode.window.activeTextEditor : undefined;
  const ranges = editor && tokenRangesOf(app.traces, editor.document);
  const open = ranges?.open ?? app.traces.requireActive();
  const run = args.run ?? (ranges?.run ?? open.focusedRun)?.id;
  if (!run) throw new InputError('The trace has no runs yet. Generate something first.');
  if (!ask) return answerProgram(app, open, 'forks', { ...args, kind: 'forks', run }, args.span ?? null);
  return showCauses(
    app,
    open,
    'forks',
    run,
    meantSpan(open, run, ranges && spanOf(ranges, editor.selection)),
  );
});

/** A cursor that was never moved stands on the first token, which nothing predicts. The panel's selection is meant then. */
function meantSpan(open: OpenTrace, run: string, inEditor: Span | undefined): Span | null {
  if (inEditor && inEditor.end > 1) return inEditor;
  return open.focusedRun?.id === run ? open.profile.focus.span : null;
}

function spanAt(position: number | undefined): Span | undefined {
  return position === undefined ? undefined : { start: position, end: position + 1 };
}

/** The view turns to the answer only once there is one, so that a wrong argument moves nothing. */
async function answerProgram(
  app: App,
  open: OpenTrace,
  view: CausesView,
  question: CauseQuestion,
  span: Span | null,
): Promise<unknown> {
  const result = await explain(app, open, question, 'program');
  if (open.answers.holds(question)) showCauses(app, open, view, question.run, span);
  return structuredClone(result);
}
