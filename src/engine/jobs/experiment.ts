import { shardOf } from '../../experiment/batches';
import { conclude } from '../../experiment/conclude';
import { readDesign, type Design } from '../../experiment/design';
import { Pace } from '../../experiment/pace';
import { Parts } from '../../experiment/parts';
import { perform, readDone } from '../../experiment/perform';
import { amateursOf, tasksOf, type Revisions, type Task } from '../../experiment/plan';
import { checkPrompts } from '../../experiment/prompts';
import { writeAtomically } from '../../files/write';
import { sum } from '../../metrics/statistics';
import { describeModel } from '../../model/families';
import { resolveCheckpoint } from '../../model/resolve';
import { changedInUse } from '../../model/revision/checkpoint';
import { linesOfResults } from '../../report/experiment/parse';
import { partsFolderOf } from '../../report/experiment/paths';
import { InputError } from '../../trace/errors';
import type { ModelChoice } from '../../trace/settings';
import { resolveInstruments, withInstruments } from '../instruments';
import type { Job } from '../job';
import { lensRevision } from '../lenses';
import type { OpenModel } from '../models';
import type { ExperimentOutcome, ExperimentRequest } from '../protocol';
import { describeStages, withStrategies } from '../strategies';

interface Course {
  request: ExperimentRequest;
  design: Design;
  revisions: Revisions;
  parts: Parts;
}

export async function experiment(request: ExperimentRequest, job: Job): Promise<ExperimentOutcome> {
  const { output, shard, mode = 'run' } = request;
  const design = await designOf(request);
  const parts = new Parts(partsFolderOf(output));
  if (mode === 'run') await parts.create();
  const revisions = await resolveAll(design, request, job);
  const all = tasksOf(design, revisions);
  const tasks = all.filter((_, number) => !shard || shardOf(number, shard.count) === shard.index);
  const pending: Task[] = [];
  for (const task of tasks) {
    job.signal?.throwIfAborted();
    if (!(await readDone(task, parts))) pending.push(task);
  }
  const outcome = {
    title: design.title,
    batches: tasks.length,
    samples: samplesIn(tasks),
    kept: samplesIn(tasks) - samplesIn(pending),
    warnings: design.warnings,
  };
  if (mode === 'plan') return outcome;
  if (mode === 'merge' && pending.length > 0) {
    throw new InputError(
      `${pending.length} of ${tasks.length} batches are not in ${parts.folder}. Run the unfinished shards and copy ` +
        'their parts there, or leave out --merge to write the rest here.',
    );
  }

  await performAll(tasks, pending, { request, design, revisions, parts }, job);
  if (shard) return outcome;
  const results = await conclude(design, { tasks, revisions, parts }, job);
  await writeAtomically(output, linesOfResults(results));
  return { ...outcome, results };
}

export async function experimentModels(request: ExperimentRequest): Promise<ModelChoice[]> {
  return (await designOf(request)).models.map(({ choice }) => choice);
}

async function designOf({ file, stageFiles, overrides }: ExperimentRequest): Promise<Design> {
  return readDesign(file, { stages: await describeStages({ stageFiles }), stageFiles, overrides });
}

/** Fetches every model first, so that a wrong name fails now and not after hours. */
async function resolveAll(design: Design, { hubToken }: ExperimentRequest, job: Job): Promise<Revisions> {
  const revisionOf = async (id: string): Promise<string> =>
    (await resolveCheckpoint(id, { hubToken, checkConfig: describeModel }, job)).revision;
  const models: string[] = [];
  for (const { choice, lens } of design.models) {
    const through = lens && { ...lens, ...(await lensRevision(lens.folder, job)) };
    models.push(readerOf(await revisionOf(choice.id), through));
  }
  const model = design.models[0].choice;
  const instruments = await resolveInstruments(design.needs, design.scoring, { model, hubToken }, job);
  for (const id of new Set([...design.strategies.values()].flatMap(amateursOf))) {
    instruments.push({ role: 'amateur', id, revision: await revisionOf(id), precision: model.precision });
  }
  return { models, instruments };
}

/** As the names of the parts have it. */
function readerOf(revision: string, lens?: { revision: string; steers?: boolean }): string {
  return [revision, ...(lens ? [lens.revision, lens.steers === true] : [])].join(' ');
}

/** A model is loaded long after its parts were named, and must still be the one in those names. */
function checkAsPlanned(planned: Revisions, index: number, { info }: OpenModel, amateurs: OpenModel[]): void {
  if (readerOf(info.revision, info.lens) !== planned.models[index]) throw changedInUse(info.id);
  for (const { id, revision } of amateurs.map((amateur) => amateur.info)) {
    const isOther = planned.instruments.some((other) => other.id === id && other.revision !== revision);
    if (isOther) throw changedInUse(id);
  }
}

async function performAll(tasks: Task[], pending: Task[], course: Course, job: Job): Promise<void> {
  const { request, design, revisions, parts } = course;
  const { hubToken, stageFiles } = request;
  const workIn = (some: Task[]): number =>
    design.settings.maxTokens * sum(some.map(({ draws, weight }) => draws.length * weight));
  const pace = new Pace(workIn(tasks), job.progress);
  pace.skip(workIn(tasks) - workIn(pending));
  const total = samplesIn(tasks);
  let done = total - samplesIn(pending);

  for (const [index, { choice: model, grid, lens }] of design.models.entries()) {
    // Strategies take turns, row by row: a faulty one fails early, and the pace so far holds for the rest.
    const own = pending
      .filter((task) => task.model === index)
      .sort((a, b) => a.draws[0].row - b.draws[0].row);
    if (own.length === 0) continue;
    const specs = [...design.strategies.keys()];
    await withStrategies(
      specs,
      { model, hubToken, grid, lens, stageFiles },
      job,
      async (open, strategies, amateurs) => {
        checkAsPlanned(revisions, index, open, amateurs);
        checkPrompts(design, open);
        const kit = { model, hubToken, resident: open };
        await withInstruments(revisions.instruments, kit, job, async ({ seconds, ...loaded }) => {
          const instruments = { ...loaded, settings: design.scoring, signal: job.signal };
          for (const task of own) {
            for (const used of [open, ...amateurs, ...seconds]) await used.forget();
            pace.begin(`${count(done)} of ${count(total)} samples`);
            const strategy = task.strategy === null ? undefined : strategies[specs.indexOf(task.strategy)];
            const onSteps = (steps: number): void => pace.advance(steps * task.weight);
            await perform(task, design, { ...open, strategy, instruments, onSteps }, parts);
            pace.advance(0);
            done += task.draws.length;
            job.log?.(`${task.strategy ?? 'human text'} on ${model.id}: kept ${task.parts.samples}`);
          }
        });
      },
    );
  }
}

function samplesIn(tasks: readonly Task[]): number {
  return sum(tasks.map(({ draws }) => draws.length));
}

function count(value: number): string {
  return value.toLocaleString('en-US');
}
