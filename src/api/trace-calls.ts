// The calls that make a trace, with their defaults. The library and the command line both run these.
import { InputError } from '../common/errors';
import { DEFAULT_MAX_TOKENS, DEFAULT_SEED, DEFAULT_STRATEGY } from '../common/settings';
import { ownersOf, planMeasuring } from '../engine/measure-plan';
import type { Branch, GenerateRequest, JobEvent, Jobs } from '../engine/protocol';
import type { Edit, SweptEdit } from '../formats/edits';
import type { Run, Trace } from '../formats/trace';
import { expandEdits, withEditsAdded } from '../trace/edits';
import { applyEvent, emptyTrace } from '../trace/events';
import { withSystemPrompt } from '../trace/messages';
import { positionsWithoutLayers } from '../trace/missing-layers';
import { chooseRun, findRun, givenToken, modelOf, nextRunIds, tokensOf } from '../trace/runs';
import type { CallContext } from './context';
import type { ChatTemplateOptions } from './options';
import type {
  AnalyzeOptions,
  GenerateOptions,
  MeasureOptions,
  RecordedConversation,
  RedecodeOptions,
} from './types';

export function generateTrace(
  context: CallContext,
  prompt: string | RecordedConversation,
  options: GenerateOptions,
): Promise<Trace> {
  const { strategy = DEFAULT_STRATEGY, seed = DEFAULT_SEED, maxTokens = DEFAULT_MAX_TOKENS } = options;
  const { stop } = options;
  return collectTrace(context, 'generate', {
    ...context.modelFor(),
    ...promptFields(prompt, options),
    edits: singleEdits(options.edits),
    layers: options.layers,
    layersAtOnce: context.layersAtOnce,
    strategy,
    seed,
    maxTokens,
    stop: stop && [...stop],
  });
}

export function analyzeTrace(
  context: CallContext,
  text: string | RecordedConversation,
  options: AnalyzeOptions,
): Promise<Trace> {
  const { prompt, chat } = promptFields(text, options);
  return collectTrace(context, 'analyze', {
    ...context.modelFor(),
    text: prompt,
    chat,
    layers: options.layers,
    edits: singleEdits(options.edits),
  });
}

/** For a call that makes one run. */
export function singleEdits(swept: readonly SweptEdit[] | undefined): Edit[] {
  const [edits, ...more] = expandEdits(swept);
  if (more.length === 0) return withEditsAdded([], edits);
  throw new InputError(
    'Several strengths, or a control, make a branch each. Give one strength here, or re-decode with them.',
  );
}

/** Undefined for a text that is read as it is. */
export function chatOf(options: ChatTemplateOptions): GenerateRequest['chat'] {
  const { system, thinking, chat = system !== undefined || thinking !== undefined } = options;
  return chat ? { system, thinking } : undefined;
}

function promptFields(
  given: string | RecordedConversation,
  options: ChatTemplateOptions,
): Pick<GenerateRequest, 'prompt' | 'chat'> {
  if (typeof given === 'string') return { prompt: given, chat: chatOf(options) };
  const { system, thinking } = options;
  const { thinking: recorded, ...conversation } = given;
  // To the engine an empty system prompt is none given, and it would keep the conversation's own.
  const prompt = system === '' ? withSystemPrompt(conversation, system) : conversation;
  return { prompt, chat: { system, thinking: thinking ?? recorded } };
}

export function redecodeTrace(context: CallContext, base: Trace, options: RedecodeOptions): Promise<Trace> {
  const parent = chooseRun(base, options.run);
  const { span, mode = 'replace', maxTokens = DEFAULT_MAX_TOKENS, stop = parent.stop } = options;
  const request = {
    ...context.modelFor(modelOf(base, parent)),
    tracedModel: base.model,
    parent: parent.id,
    tokens: tokensOf(base, parent).map(givenToken),
    span,
    mode,
    maxTokens,
    stop: stop && [...stop],
    layers: options.layers,
    layersAtOnce: context.layersAtOnce,
    branches: branchesOf(base, parent, options),
  };
  return collectTrace(context, 'redecode', request, base);
}

/** Fills in the layers that the trace lacks, in place. False if it was stopped before it had them all. */
export async function measureTrace(
  context: CallContext,
  trace: Trace,
  { run }: MeasureOptions,
): Promise<boolean> {
  const wanted = run === undefined ? trace.runs : ownersOf(trace, findRun(trace, run));
  const onEvent = (message: JobEvent): void => {
    if (message.type === 'trace') applyEvent(trace, message.event);
  };
  for (const plan of planMeasuring(trace, wanted)) {
    await context.runner.run('measure', { ...context.modelFor(plan.reader), ...plan }, { onEvent });
    if (plan.runs.some(({ run: { id } }) => positionsWithoutLayers(findRun(trace, id)).length > 0))
      return false;
  }
  return true;
}

/** Runs a job, and builds a trace from its events: a new one, or a copy of `base` with more runs. */
export async function collectTrace<Name extends 'generate' | 'analyze' | 'redecode' | 'reread'>(
  { runner, onTrace }: CallContext,
  name: Name,
  request: Jobs[Name]['request'],
  base?: Trace,
): Promise<Trace> {
  let trace = base && { ...base, vocabulary: { ...base.vocabulary }, runs: [...base.runs] };
  const onEvent = (message: JobEvent): void => {
    if (message.type !== 'trace') return;
    const { event } = message;
    if (event.type === 'model') trace ??= emptyTrace(event.model);
    applyEvent(trace!, event);
    onTrace?.(trace!, event);
  };
  await runner.run(name, request, { onEvent });
  return trace!;
}

/**
 * One for each strategy, list of edits, and forced token or written text. They draw the parent's noise, unless given
 * another seed or sample.
 */
function branchesOf(trace: Trace, { seed, row, sample, edits }: Run, options: RedecodeOptions): Branch[] {
  const openings: Pick<Branch, 'force' | 'write'>[] = [
    ...(options.force ?? []).map((force) => ({ force })),
    ...[options.write ?? []].flat().map((write) => ({ write })),
  ];
  if (openings.length === 0) openings.push({});
  const pairs = options.strategies.flatMap((strategy) =>
    expandEdits(options.edits).flatMap((added) =>
      openings.map((opening) => ({
        strategy,
        edits: withEditsAdded(options.keepEdits === false ? [] : edits, added),
        ...opening,
      })),
    ),
  );
  const taken = trace.runs.map(({ id }) => id);
  return nextRunIds(taken, pairs.length).map((id, index) => ({
    id,
    ...pairs[index],
    seed: options.seed ?? seed,
    row,
    sample: options.sample ?? sample,
  }));
}
