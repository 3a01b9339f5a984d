import { messageOf } from '../../common/errors';
import { isSameRevision } from '../../common/revision';
import type { ModelChoice } from '../../common/settings';
import type { ModelInfo } from '../../formats/trace';
import type { ViewMessage } from '../../panel/protocol';
import { isLoadedFor, type Inspection } from '../../trace/inspection';
import { findRun, modelOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { tracedChoice } from '../commands/model-choice';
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
  if (!load && !loadedChoice(app, model)) return undefined;
  try {
    return await app.queue.enqueue(null, async (turn) => {
      const choice = loadedChoice(app, model) ?? (load ? tracedChoice(app, model) : undefined);
      if (!isWanted() || !choice) return undefined;
      const { request, info } = await app.models.ready(turn, choice, true);
      if (!isSameRevision(info, model)) {
        return { error: `The trace was made with another revision of ${choice.id}. Analyze its text again.` };
      }
      const tokens = tokensOf(trace, findRun(trace, run)).slice(0, position + 1);
      return turn.run('inspect', { ...request, lens: model.lens, ids: tokens.map(({ id }) => id), pins });
    });
  } catch (error) {
    return { error: messageOf(error) };
  }
}

/** How the run's model was loaded, if it is in memory. That may not be on the device that the setting names. */
function loadedChoice({ models }: App, traced: ModelInfo): ModelChoice | undefined {
  return isLoadedFor(models.loaded, traced) ? models.loadedChoice : undefined;
}
