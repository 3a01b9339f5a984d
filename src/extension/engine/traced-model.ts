// Work on the very model that measured a run.
import { InputError } from '../../common/errors';
import { isSameRevision } from '../../common/revision';
import type { ModelChoice } from '../../common/settings';
import type { ModelRequest } from '../../engine/protocol';
import type { ModelInfo } from '../../formats/trace';
import { isLoadedFor } from '../../trace/inspection';
import type { App } from '../app';
import { tracedChoice } from '../commands/model-choice';
import type { Turn } from './queue';

interface Options {
  /** Whether to load the model if it is not in memory. */
  load: boolean;
  /** Whether the user agrees to a download first. */
  ask: boolean;
  activity: string | null;
  /** Checked when the work's turn comes. It is false once the user has moved on. */
  isWanted: () => boolean;
}

/** Resolves to undefined if the work is no longer wanted, or if the model is not in memory and may not be loaded. */
export async function withTracedModel<Result>(
  app: App,
  traced: ModelInfo,
  { load, ask, activity, isWanted }: Options,
  work: (turn: Turn, request: ModelRequest) => Promise<Result>,
): Promise<Result | undefined> {
  if (!load && !loadedChoice(app, traced)) return undefined;
  return app.queue.enqueueBeside(activity, async (turn) => {
    const choice = loadedChoice(app, traced) ?? (load ? tracedChoice(app, traced) : undefined);
    if (!isWanted() || !choice) return undefined;
    const { request, info } = await app.models.ready(turn, choice, ask);
    if (!isSameRevision(info, traced))
      throw new InputError(
        `The trace was made with another revision of ${choice.id}. Analyze its text again.`,
      );
    return work(turn, request);
  });
}

/** How the run's model was loaded, if it is in memory. That may not be on the device that the setting names. */
function loadedChoice({ models }: App, traced: ModelInfo): ModelChoice | undefined {
  return isLoadedFor(models.loaded, traced) ? models.loadedChoice : undefined;
}
