import { messageOf } from '../../common/errors';
import { writerOf } from '../../metrics/stretches';
import type { ViewMessage } from '../../panel/protocol';
import type { Inspection } from '../../trace/inspection';
import { findRun, modelOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { withTracedModel } from '../engine/traced-model';
import type { OpenTrace } from '../traces/open-trace';

/** Undefined if the model is not in memory and the user did not ask. `isWanted` turns false once the user has moved on to another token. */
export async function answerInspection(
  app: App,
  open: OpenTrace | undefined,
  { run, position, pins, load }: Extract<ViewMessage, { type: 'inspect' }>,
  isWanted: () => boolean,
): Promise<Inspection | { error: string } | undefined> {
  const trace = open?.trace;
  if (!trace) return { error: 'There is no trace.' };
  const shown = open.findRun(run);
  const model = shown ? modelOf(trace, shown) : trace.model;
  try {
    return await withTracedModel(
      app,
      model,
      { load, ask: true, activity: null, isWanted },
      (turn, request) => {
        const inspected = findRun(trace, run);
        const tokens = tokensOf(trace, inspected).slice(0, position + 1);
        const { edits } = writerOf(trace, inspected, position);
        const ids = tokens.map(({ id }) => id);
        return turn.run('inspect', { ...request, lens: model.lens, edits, ids, pins });
      },
    );
  } catch (error) {
    return { error: messageOf(error) };
  }
}
