// The tokens that a command is meant for: those selected in the editor, or else in the panel.
import * as vscode from 'vscode';
import { z } from 'zod';
import { aborted, InputError } from '../../common/errors';
import type { Span } from '../../formats/trace';
import type { App } from '../app';
import { editorInUse, isActive } from '../editor/in-use';
import { tokenRangesOf, rangesOf, spanOf } from '../editor/token-ranges';
import type { LensArguments } from '../fit/lens';
import { GENERATED_SCHEME } from '../names';
import type { OpenTrace } from '../traces/open-trace';
import { analyzePassage } from './analyze';
import { halfOpen, required, type Caller } from './command';
import type { ModelArguments } from './model-choice';
import { findTarget, passageIn, TARGET_ARGUMENTS } from './passage';
import type { CHAT_ARGUMENTS } from './prompt';

export const SELECTION_ARGUMENTS = { ...TARGET_ARGUMENTS, run: z.string(), span: halfOpen };

/** Those beyond the selection's own are for a document that has to be analysed first. */
type Arguments = Partial<z.output<z.ZodObject<typeof SELECTION_ARGUMENTS & typeof CHAT_ARGUMENTS>>> &
  ModelArguments &
  LensArguments;

export interface SelectedSpan {
  open: OpenTrace;
  run: string;
  span: Span;
}

export async function findSelection(app: App, args: Arguments, caller: Caller): Promise<SelectedSpan> {
  const inTrace = args.span || args.run || (!args.uri && !args.range && !isActive(await editorInUse()));
  return inTrace ? selectionInTrace(app, args) : selectionInEditor(app, args, caller);
}

function selectionInTrace(app: App, args: Arguments): SelectedSpan {
  const open = app.traces.requireActive();
  const span = args.span ?? open.profile.focus.span;
  if (!span) throw new InputError('Nothing is selected. Select some text in the editor or the panel first.');
  return { open, run: required(args.run ?? open.focusedRun?.id, 'run'), span };
}

/** Text that has no marks yet is analysed first. The selection grows to whole tokens. */
async function selectionInEditor(app: App, args: Arguments, caller: Caller): Promise<SelectedSpan> {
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
