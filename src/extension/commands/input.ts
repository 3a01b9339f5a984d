// Shows how a trace's text was given to the model, and gives it the other way.
import { InputError } from '../../common/errors';
import type { InputChoice } from '../../panel/protocol';
import type { App } from '../app';
import type { OpenTrace } from '../traces/open-trace';
import { analyzePassage } from './analyze';
import { selectChatModel } from './chat-model';
import type { Caller } from './command';
import { generatePassage } from './generate';
import { inputChoiceOf } from './input-words';
import { tracedChoice } from './model-choice';
import { passageOfTrace } from './rerun';

/** Null for a trace that does not record it, such as one from a file. */
export function describeInput({ profile: { input, log }, trace }: OpenTrace): InputChoice | null {
  const first = trace?.runs.at(0);
  return input && first ? inputChoiceOf(input, log, first) : null;
}

/** Makes a new trace of the same text, taken the other way. The old one stays among the recent traces. */
export async function switchInput(app: App, open: OpenTrace, caller: Caller = { ask: true }): Promise<void> {
  const { input, textOpen = false } = open.profile;
  if (!input || !describeInput(open)?.other)
    throw new InputError("There is no other way to give this trace's text to its model.");
  const { model, runs } = open.requireTrace();
  const { id, precision } = tracedChoice(app, model);
  // Edits name parts of one model, so another does not get them.
  const reader = input.hasTemplate
    ? { model: id, precision, edits: runs[0].edits }
    : { model: await selectChatModel(app, caller) };
  const args = { ...reader, chat: !input.chat };
  const passage = passageOfTrace(open)!;
  const [{ strategy, seed, stop = [] }] = runs;
  if (strategy === null) await analyzePassage(app, passage, args, caller);
  else
    await generatePassage(app, passage, { ...args, strategy, seed, stop }, { ...caller, showText: textOpen });
}
