// The calls that ask why a token or a span was written. The library and the command line both run these.
import { planForks } from '../causes/fork-plan';
import { tracedText, type RunText } from '../causes/traced-text';
import type { Attribution, ForkPlan, Forks, Patching, Sources } from '../causes/types';
import type { JobEvent, ModelRequest, Resources } from '../engine/protocol';
import type { Trace } from '../formats/trace';
import { writerOf } from '../metrics/stretches';
import { chooseRun, modelOf } from '../trace/runs';
import type { AttributeOptions, ForksOptions, PatchOptions, SourcesOptions } from './cause-options';
import type { CallContext } from './context';
import { chatOf, singleEdits } from './trace-calls';

export function attributeToken(
  context: CallContext,
  trace: Trace,
  options: AttributeOptions,
): Promise<Attribution> {
  const { position, against, head, sublayers } = options;
  const request = requestFor(context, trace, options.run, position);
  return context.runner.run('attribute', { ...request, lens: undefined, position, against, head, sublayers });
}

/** `scoresAhead` is for a caller that may ask again about the same reply. */
export function findSpanSources(
  context: CallContext,
  trace: Trace,
  options: SourcesOptions,
  scoresAhead: boolean,
): Promise<Sources> {
  const { span, level, within, masks, seed } = options;
  const request = requestFor(context, trace, options.run, span.end - 1);
  return context.runner.run('sources', {
    ...request,
    lens: undefined,
    span,
    level,
    within,
    masks,
    seed,
    scoresAhead,
  });
}

export function planRunForks(trace: Trace, options: ForksOptions): ForkPlan {
  return planForks(trace, chooseRun(trace, options.run), options);
}

export function findForks(context: CallContext, trace: Trace, options: ForksOptions): Promise<Forks> {
  const plan = planRunForks(trace, options);
  const onEvent = (event: JobEvent): void => {
    if (event.type === 'forks') options.onUpdate?.(event.forks);
  };
  return context.runner.run(
    'forks',
    { ...requestFor(context, trace, options.run, plan.reply.end - 1), plan },
    { onEvent },
  );
}

export function patchPrompts(context: CallContext, options: PatchOptions): Promise<Patching> {
  const { clean, corrupt, target, against } = options;
  const request = {
    ...context.modelFor(),
    lens: undefined,
    chat: chatOf(options),
    edits: singleEdits(options.edits),
  };
  return context.runner.run('patch', { ...request, clean, corrupt, target, against });
}

/** On the model that measured the token at `position`. */
function requestFor(
  context: CallContext,
  trace: Trace,
  id: string | undefined,
  position: number,
): ModelRequest & Resources & RunText {
  const run = chooseRun(trace, id);
  return {
    ...context.modelFor(modelOf(trace, writerOf(trace, run, position))),
    ...tracedText(trace, run, position),
  };
}
