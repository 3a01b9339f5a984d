import { InputError } from '../../common/errors';
import { precisionLabel } from '../../common/precision';
import { rebuildSequence } from '../../decoding/follow';
import { lineageOf, type Prefix } from '../../decoding/prefix';
import { planOf } from '../../decoding/step';
import type { Strategy } from '../../decoding/strategy';
import type { ModelInfo } from '../../formats/trace';
import { isChosen } from '../../trace/roles';
import { isSameModel, isSameReader, promptLengthOf } from '../../trace/runs';
import type { Job } from '../job';
import type { LoadedModel } from '../loaded-model';
import { needsStrategy } from '../measure-plan';
import { prefixOf, waitingTokens } from '../passes';
import type { MeasureRequest, RunToMeasure } from '../protocol';
import { labeller } from '../recording';
import { withStrategies } from '../strategies';
import { tokenId } from '../token-ids';
import { UnmeasuredTokens, type WaitingToken } from '../unmeasured';

/** How far, in nats, rounding may move a final entropy. Below fp32 a product's inputs are rounded too. */
const ENTROPY_TOLERANCE = { exact: 0.02, rounded: 0.5 };

/** Gives tokens the layers that they would have had, if they had been made with the lens. */
export async function measureJob(request: MeasureRequest, job: Job): Promise<null> {
  const { runs, reader } = request;
  const specs = runs.map(({ run }) => ({
    spec: needsStrategy(run) ? run.strategy! : 'greedy',
    edits: run.edits,
  }));
  await withStrategies(specs, { ...request, edits: [] }, job, async (open, strategies, { under }) => {
    checkReader(reader, open.info);
    for (const { tokens } of runs) for (const { id } of tokens) tokenId(id, open);
    const results = await Promise.allSettled(
      runs.map((run, index) => measureRun(run, under[index], strategies[index], job)),
    );
    for (const result of results)
      if (result.status === 'rejected' && !job.signal?.aborted) throw result.reason;
  });
  return null;
}

/** One run's numbers all come from one model. */
function checkReader(reader: ModelInfo, info: ModelInfo): void {
  if (isSameReader(reader, info) && reader.layers === info.layers) return;
  const describe = (model: ModelInfo): string =>
    `${model.id} (revision ${model.revision.slice(0, 7)}, ${precisionLabel(model)})`;
  const fault = isSameModel(reader, info)
    ? 'through another lens'
    : describe(reader) === describe(info)
      ? `by a release that rounded ${info.precision} in another way`
      : `with ${describe(reader)}, not ${describe(info)}`;
  throw new InputError(
    `The run was made ${fault}, so its layers would not match its other numbers. Read its text again, as a new run.`,
  );
}

async function measureRun(
  given: RunToMeasure,
  open: LoadedModel,
  strategy: Strategy,
  job: Job,
): Promise<void> {
  const { id, start, strategy: spec, finish, rereads } = given.run;
  const newLabels = labeller(open.tokenizer);
  const unmeasured = new UnmeasuredTokens(id, open.model, true, (position, tokens) =>
    job.emit({ type: 'tokens', run: id, index: position - start, tokens, vocabulary: newLabels(tokens) }),
  );
  if (job.inView) job.emit({ type: 'measuring', run: id, active: true });
  const place = job.layerQueue.enter(unmeasured);
  try {
    for (const waiting of await withOwnContexts(given, open, strategy, job)) unmeasured.add(waiting);
    await place.drain();
    // An analysis that was stopped has now been read to its end.
    if (spec === null && !rereads && finish === 'stopped')
      job.emit({ type: 'finish', run: id, outcome: { finish: 'length' } });
  } finally {
    place.leave();
    if (job.inView) job.emit({ type: 'measuring', run: id, active: false });
  }
}

/**
 * Given text is read as it stands. What a strategy wrote came after the strategy's own soft tokens, or after a window
 * that it chose, and so is read after those again.
 */
async function withOwnContexts(
  { run, tokens, positions }: RunToMeasure,
  open: LoadedModel,
  strategy: Strategy,
  { signal }: Job,
): Promise<WaitingToken[]> {
  const waiting = waitingTokens(open, tokens, positions);
  const written = waiting.filter(({ token }) => isChosen(token));
  const { windowStart = 0 } = run;
  if (written.length === 0 || !(needsStrategy(run) || windowStart > 0)) return waiting;

  const text = tokens.slice(windowStart, written.at(-1)!.position);
  if (text.length === 0 || text.length > open.model.context) return waiting;
  const promptLength = Math.max(1, promptLengthOf(text));
  const context = { strategy, plan: planOf(strategy, false), promptLength, seeds: run, signal };
  const lineage = lineageOf((await rebuildSequence(prefixOf(text), context)).prefix);
  const { precision } = open.info;
  const tolerance = ENTROPY_TOLERANCE[precision === 'fp32' ? 'exact' : 'rounded'];
  const errorAfter = async (prefix: Prefix, { token }: WaitingToken): Promise<number> => {
    const query = { prefix, lensRequests: [{ layer: open.model.layers }] };
    const [{ entropy }] = (await open.model.predict(query, signal)).lensOutputs;
    return Math.abs(entropy - (token.entropy ?? entropy));
  };
  await Promise.all(
    written.map(async (one) => {
      const own = lineage.at(one.position - 1 - windowStart);
      if (!own || one.position <= windowStart) return;
      const error = await errorAfter(own, one);
      // A forced token may have been typed, and so read as given text. Its entropy tells which.
      if (one.token.origin === 'forced' && (await errorAfter(one.context()!, one)) <= error) return;
      if (error > tolerance) {
        throw new InputError(
          `The model no longer reads what it did at position ${one.position} of ${run.id}, because soft tokens are not stored. Write that run again with all layers.`,
        );
      }
      one.context = () => own;
    }),
  );
  return waiting;
}
