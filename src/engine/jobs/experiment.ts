import { checkEdit } from '../../causes/sites';
import { InputError } from '../../common/errors';
import { inheritedPrecision } from '../../common/precision';
import type { ModelChoice } from '../../common/settings';
import { aggregateResults } from '../../experiment/aggregate';
import { BatchStore } from '../../experiment/batch-store';
import { shardOf } from '../../experiment/batches';
import { readExperimentConfig, type ExperimentConfig } from '../../experiment/config';
import { EtaEstimator } from '../../experiment/eta';
import { amateursOf, planBatches, type PlannedBatch, type Revisions } from '../../experiment/plan';
import { checkPrompts } from '../../experiment/prompts';
import { readFinishedBatch, runBatch } from '../../experiment/run-batch';
import { writeAtomically } from '../../files/write';
import { linesOfResults } from '../../formats/results-file';
import { partsFolderOf } from '../../formats/results-paths';
import { sum } from '../../metrics/statistics';
import type { Checkpoint } from '../../model/checkpoint/checkpoint';
import { resolveCheckpoint } from '../../model/checkpoint/resolve';
import { describeModel } from '../../model/families';
import type { Architecture } from '../../model/families/architecture';
import { changedInUse } from '../../model/revision/checkpoint';
import { usableContext } from '../../model/runtime/memory';
import { modelShapeOf } from '../../model/runtime/model-parts';
import { editsField } from '../../trace/edits';
import { resolveEvaluators, withEvaluators } from '../evaluators';
import type { Job } from '../job';
import { findLens } from '../lenses';
import type { LoadedModel } from '../loaded-model';
import { refuseIfTooLarge } from '../memory-check';
import type { ExperimentOutcome, ExperimentRequest } from '../protocol';
import { describeStages, withStrategies } from '../strategies';

interface ExperimentRun {
  request: ExperimentRequest;
  config: ExperimentConfig;
  revisions: Revisions;
  store: BatchStore;
}

export async function experimentJob(request: ExperimentRequest, job: Job): Promise<ExperimentOutcome> {
  const { output, shard, mode = 'run' } = request;
  const config = await configOf(request);
  const store = new BatchStore(partsFolderOf(output));
  if (mode === 'run') {
    // A plan or a merge loads no model, and may run on a cluster's small login node.
    for (const { choice } of config.models)
      await refuseIfTooLarge({ model: choice, hubToken: request.hubToken }, job);
    await store.create();
  }
  const revisions = await resolveAll(config, request, job);
  if (config.settings.chat) config.warnings.push(...(await checkChats(config, request, job)));
  const all = planBatches(config, revisions);
  const batches = all.filter((_, number) => !shard || shardOf(number, shard.count) === shard.index);
  const pending: PlannedBatch[] = [];
  for (const batch of batches) {
    job.signal?.throwIfAborted();
    if (!(await readFinishedBatch(batch, store))) pending.push(batch);
  }
  const outcome = {
    title: config.title,
    batches: batches.length,
    samples: samplesIn(batches),
    kept: samplesIn(batches) - samplesIn(pending),
    warnings: config.warnings,
  };
  if (mode === 'plan') return outcome;
  if (mode === 'merge' && pending.length > 0) {
    throw new InputError(
      `${pending.length} of ${batches.length} batches are not in ${store.folder}. Run the unfinished shards and copy ` +
        'their parts there, or leave out --merge to write the rest here.',
    );
  }

  await runBatches(batches, pending, { request, config, revisions, store }, job);
  if (shard) return outcome;
  const results = await aggregateResults(config, { batches, revisions, store }, job);
  await writeAtomically(output, linesOfResults(results));
  return { ...outcome, results };
}

export async function experimentModelsJob(request: ExperimentRequest): Promise<ModelChoice[]> {
  return (await configOf(request)).models.map(({ choice }) => choice);
}

async function configOf({ file, stageFiles, overrides }: ExperimentRequest): Promise<ExperimentConfig> {
  return readExperimentConfig(file, { stages: await describeStages({ stageFiles }), stageFiles, overrides });
}

/** Fetches every model first, so that a wrong name fails now and not after hours. */
async function resolveAll(
  config: ExperimentConfig,
  { hubToken }: ExperimentRequest,
  job: Job,
): Promise<Revisions> {
  const revisionOf = async (id: string): Promise<string> =>
    (await resolveCheckpoint(id, { hubToken, checkConfig: describeModel }, job)).revision;
  const models: string[] = [];
  for (const { choice, lens, edits } of config.models) {
    if (edits.length > 0) {
      const parts = modelShapeOf((await describeBase(choice.id, hubToken, job)).architecture);
      for (const edit of edits) checkEdit({ name: choice.id, parts }, edit);
    }
    const checkpoint = await resolveCheckpoint(choice.id, { hubToken, checkConfig: describeModel }, job);
    let found;
    if (lens) {
      const { blocks, hidden } = (await describeBase(choice.id, hubToken, job)).architecture;
      found = await findLens(lens, { ...checkpoint, layers: blocks.length, hidden }, job);
      config.warnings.push(...found.notes.filter((note) => !config.warnings.includes(note)));
    }
    models.push(readerOf(checkpoint.revision, found?.info));
  }
  const model = config.models[0].choice;
  const evaluators = await resolveEvaluators(config.needs, config.scoring, { model, hubToken }, job);
  for (const id of new Set([...config.strategies.values()].flatMap(amateursOf))) {
    const precision = inheritedPrecision(id, model);
    evaluators.push({ role: 'amateur', id, revision: await revisionOf(id), precision });
  }
  return { models, evaluators };
}

/** The checkpoint that has a model's config and tokenizer, which for an adapter is the one that it was fitted on. */
async function describeBase(
  id: string,
  hubToken: string | undefined,
  job: Job,
): Promise<{ checkpoint: Checkpoint; architecture: Architecture }> {
  const named = await resolveCheckpoint(id, { hubToken, checkConfig: describeModel }, job);
  const checkpoint = named.adapter?.fittedOn ?? named;
  return { checkpoint, architecture: describeModel(await checkpoint.reader.readConfig()) };
}

/**
 * Each model has a chat template of its own, so all are tried before any is loaded. Their notes belong in the results
 * even if every batch is done.
 */
async function checkChats(
  config: ExperimentConfig,
  { hubToken }: ExperimentRequest,
  job: Job,
): Promise<string[]> {
  const { loadTokenizer } = await import('../../model/tokenizer/load');
  const notes: string[] = [];
  for (const id of new Set(config.models.map(({ choice }) => choice.id))) {
    job.signal?.throwIfAborted();
    const { checkpoint, architecture } = await describeBase(id, hubToken, job);
    const context = usableContext(architecture);
    notes.push(...checkPrompts(config, { id, tokenizer: await loadTokenizer(checkpoint), context }));
  }
  return [...new Set(notes)];
}

/** As it goes into the names of the batch files. */
function readerOf(revision: string, lens?: { revision: string; steers?: boolean }): string {
  return [revision, ...(lens ? [lens.revision, lens.steers === true] : [])].join(' ');
}

/** A model is loaded long after its batch files were named, and must still be the one in those names. */
function checkAsPlanned(
  planned: Revisions,
  index: number,
  { info }: LoadedModel,
  amateurs: LoadedModel[],
): void {
  if (readerOf(info.revision, info.lens) !== planned.models[index]) throw changedInUse(info.id);
  for (const { id, revision } of amateurs.map((amateur) => amateur.info)) {
    const isOther = planned.evaluators.some((other) => other.id === id && other.revision !== revision);
    if (isOther) throw changedInUse(id);
  }
}

async function runBatches(
  batches: PlannedBatch[],
  pending: PlannedBatch[],
  run: ExperimentRun,
  job: Job,
): Promise<void> {
  const { request, config, revisions, store } = run;
  const { hubToken, stageFiles } = request;
  const workIn = (some: PlannedBatch[]): number =>
    config.settings.maxTokens * sum(some.map(({ draws, weight }) => draws.length * weight));
  const eta = new EtaEstimator(workIn(batches), job.progress);
  eta.skip(workIn(batches) - workIn(pending));
  const total = samplesIn(batches);
  let done = total - samplesIn(pending);

  for (const [index, { choice: model, grid, lens, edits }] of config.models.entries()) {
    // Strategies take turns, row by row: a faulty one fails early, and the pace so far holds for the rest.
    const own = pending
      .filter((batch) => batch.model === index)
      .sort((a, b) => a.draws[0].row - b.draws[0].row);
    if (own.length === 0) continue;
    const specs = [...config.strategies.keys()];
    // A mean or a steering vector then rounds alike in every shard.
    if (edits.length > 0) await job.models.use({ model, hubToken }, job, ({ runner }) => runner.clearCache());
    await withStrategies(
      specs,
      { model, hubToken, grid, lens, edits, stageFiles },
      job,
      async (open, strategies, { seconds: amateurs }) => {
        checkAsPlanned(revisions, index, open, amateurs);
        if (!config.settings.chat)
          checkPrompts(config, { id: model.id, tokenizer: open.tokenizer, context: open.model.context });
        // Every model's texts are scored by the same, unedited evaluators.
        const models = { model, hubToken, loaded: { ...open, model: open.edited?.without ?? open.model } };
        const info = { ...open.info, ...editsField(open.edited?.edits) };
        await withEvaluators(revisions.evaluators, models, job, async ({ temporary, ...evaluators }) => {
          const measuring = { ...evaluators, settings: config.scoring, signal: job.signal };
          for (const batch of own) {
            for (const used of [open, ...amateurs, ...temporary]) await used.runner.clearCache();
            eta.begin(`${count(done)} of ${count(total)} samples`);
            const strategy = batch.strategy === null ? undefined : strategies[specs.indexOf(batch.strategy)];
            const onSteps = (steps: number): void => eta.advance(steps * batch.weight);
            await runBatch(batch, config, { ...open, info, strategy, measuring, onSteps }, store);
            eta.advance(0);
            done += batch.draws.length;
            job.log?.(`${batch.strategy ?? 'human text'} on ${model.id}: kept ${batch.files.samples}`);
          }
        });
      },
    );
  }
}

function samplesIn(batches: readonly PlannedBatch[]): number {
  return sum(batches.map(({ draws }) => draws.length));
}

function count(value: number): string {
  return value.toLocaleString('en-US');
}
