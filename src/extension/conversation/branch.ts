import { checkStopStrings } from '../../decoding/stop-strings';
import { ownersOf } from '../../engine/measure-plan';
import type { PromptRequest } from '../../engine/protocol';
import type { Run } from '../../formats/trace';
import type { ConversationRequest } from '../../panel/protocol';
import { findRun, givenToken, modelOf, tokensOf, type GivenToken } from '../../trace/runs';
import type { App } from '../app';
import { resourcesFor, tracedChoice } from '../commands/model-choice';
import { recordJob } from '../engine/recording';
import { lensAfter } from '../fit/lens';
import type { OpenTrace } from '../traces/open-trace';

/**
 * Adds a follow-up or an edit as a branch. It goes on with its parent's model, lens and edits, and is written with the
 * strategy and limits of the settings.
 */
export async function branchConversation(
  app: App,
  open: OpenTrace,
  { run, conversation: { thinking, ...conversation }, action, sample }: ConversationRequest,
): Promise<void> {
  const { settings } = app;
  const reader = modelOf(open.requireTrace(), findRun(open.requireTrace(), run));
  const choice = tracedChoice(app, reader);
  const writing = {
    strategy: settings.get('strategy'),
    seed: settings.get('seed'),
    maxTokens: settings.get('maxTokens'),
    stop: settings.get('stop'),
    sample,
  };
  checkStopStrings(writing.stop);

  await app.queue.enqueueBeside(action === 'generate' ? 'Generating' : 'Analyzing', async (turn) => {
    const resources = action === 'generate' && (await resourcesFor(app, choice.id, [writing.strategy]));
    const { request, info } = await app.models.ready(turn, choice, true);
    const trace = open.requireTrace();
    const parent = findRun(trace, run);
    const [id] = open.newRunIds(1);
    const common: PromptRequest = {
      ...request,
      lens: lensAfter(reader, info, {}),
      layers: settings.get('layers'),
      edits: parent.edits,
      chat: { thinking },
      branch: { id, parent: run, tokens: measuredTokens(open, parent), tracedModel: trace.model },
    };
    const onBegin = (): void => {
      app.traces.show(open);
      open.moveFocus({ run: id, span: null, compared: [run, id] });
    };
    await (resources
      ? recordJob(app, turn, open, {
          name: 'generate',
          request: { ...common, ...resources, ...writing, prompt: conversation },
          onBegin,
        })
      : recordJob(app, turn, open, { name: 'analyze', request: { ...common, text: conversation }, onBegin }));
  });
}

/** A stopped run leaves tokens unmeasured. The branch does not share those, and so measures them, unless they are coming. */
function measuredTokens(open: OpenTrace, run: Run): GivenToken[] {
  const trace = open.requireTrace();
  const owners = ownersOf(trace, run);
  const isComing = (position: number): boolean =>
    open.measuring.has(owners.find(({ start }) => start <= position)!.id);
  const tokens = tokensOf(trace, run);
  const blank = tokens.findIndex(
    ({ logprob }, position) => position > 0 && logprob === undefined && !isComing(position),
  );
  return tokens.slice(0, blank < 0 ? undefined : blank).map(givenToken);
}
