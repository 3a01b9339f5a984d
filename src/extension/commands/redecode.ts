import type { LayerChoice } from '../../common/settings';
import { checkStopStrings } from '../../decoding/stop-strings';
import { inheritedStop } from '../../panel/plan';
import type { Focus } from '../../panel/protocol';
import { deleteRuns } from '../../trace/branches';
import { findRun, givenToken, modelOf, tokensOf } from '../../trace/runs';
import type { App } from '../app';
import { recordJob } from '../engine/recording';
import { lensAfter, type LensArguments } from '../fit/lens';
import type { Comparison, OpenTrace } from '../traces/open-trace';
import type { Caller } from './command';
import { modelChoice, resourcesFor, tracedChoice, type ModelArguments } from './model-choice';

interface Options extends Caller, ModelArguments, LensArguments {
  layers?: LayerChoice;
  /** Branches that the new ones take the place of, unless the user has built on them. */
  replacing?: readonly string[];
  /** What to show, where that is not the span in Compare. */
  focus?: Partial<Focus>;
}

/** Adds a branch for each strategy, and shows them beside their parent. */
export async function redecodeSpan(
  app: App,
  open: OpenTrace,
  asked: Comparison,
  options: Options,
): Promise<void> {
  const source = findRun(open.requireTrace(), asked.run);
  const reader = modelOf(open.requireTrace(), source);
  const choice = modelChoice(tracedChoice(app, reader), options, app.settings);
  const { span, mode, maxTokens = app.settings.get('maxTokens') } = asked;
  const stop = asked.stop ?? inheritedStop(source, mode, app.settings.get('stop'));
  checkStopStrings(stop);
  app.traces.show(open);
  if (open.home === 'panel') app.showPanel();

  await app.queue.enqueueBeside('Re-decoding', async (turn) => {
    const specs = asked.branches.map(({ strategy }) => strategy);
    const resources = await resourcesFor(app, choice.id, specs);
    const { request, info } = await app.models.ready(turn, choice, options.ask);
    const trace = open.requireTrace();
    const parent = findRun(trace, asked.run);
    const made = open.newRunIds(asked.branches.length);
    // A branch has its parent's noise and edits, so that only what was asked for can make it differ.
    const branches = asked.branches.map(
      (
        { strategy, seed = parent.seed, sample = parent.sample, force, write, edits = parent.edits, ids },
        index,
      ) => {
        return { id: made[index], strategy, seed, row: parent.row, sample, force, write, edits, ids };
      },
    );
    const tokens = tokensOf(trace, parent).map(givenToken);
    await recordJob(app, turn, open, {
      name: 'redecode',
      request: {
        ...request,
        ...resources,
        lens: lensAfter(reader, info, options),
        layers: options.layers ?? app.settings.get('layers'),
        parent: parent.id,
        tokens,
        tracedModel: trace.model,
        span,
        mode,
        maxTokens,
        stop,
        branches,
      },
      onBegin: () => {
        retire(open, options.replacing ?? []);
        open.lastComparison = { asked, made };
        app.traces.lastCompared = open;
        const [{ force, write, ids }] = branches;
        const isForced = branches.length === 1 && (force ?? write) !== undefined && !ids;
        open.moveFocus({
          tab: isForced ? 'lens' : 'compare',
          run: made[0],
          span,
          compared: [parent.id, ...made],
          ...options.focus,
        });
      },
    });
  });
}

function retire(open: OpenTrace, ids: readonly string[]): void {
  const { runs } = open.requireTrace();
  const isBuiltOn = (id: string): boolean =>
    runs.some(({ parent }) => parent === id) || open.profile.anchor?.placement.run === id;
  const spare = runs
    .filter(({ id, name }) => ids.includes(id) && !name && !isBuiltOn(id))
    .map(({ id }) => id);
  if (spare.length > 0) open.edit((trace) => deleteRuns(trace, spare));
}
