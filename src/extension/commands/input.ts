// Shows how a trace's text was given to the model, and gives it the other way.
import { InputError } from '../../common/errors';
import type { InputChoice } from '../../panel/protocol';
import type { App } from '../app';
import type { OpenTrace } from '../traces/open-trace';
import { analyzePassage } from './analyze';
import { inputChoiceOf } from './choose-input';
import { generatePassage } from './generate';
import { tracedChoice } from './model-choice';
import { passageOfTrace } from './passage';

/** Null for a trace that does not record it, such as one from a file. */
export function describeInput({ profile: { input }, trace }: OpenTrace): InputChoice | null {
  const first = trace?.runs.at(0);
  return input && first ? inputChoiceOf(input, first.strategy === null ? 'analyze' : 'generate') : null;
}

/** Makes a new trace of the same text, taken the other way. The old one stays among the recent traces. */
export async function switchInput(app: App, open: OpenTrace): Promise<void> {
  const { input } = open.profile;
  const passage = passageOfTrace(open);
  if (!input || !passage || !describeInput(open)?.other)
    throw new InputError("There is no other way to give this trace's text to its model.");
  const { model, runs } = open.requireTrace();
  const { id, precision } = tracedChoice(app, model);
  const args = { model: id, precision, chat: !input.chat };
  const [{ strategy, seed, stop = [] }] = runs;
  const showText = open.profile.textOpen === true;
  if (strategy === null) await analyzePassage(app, passage, args, { ask: true });
  else await generatePassage(app, passage, { ...args, strategy, seed, stop }, { ask: true, showText });
}
