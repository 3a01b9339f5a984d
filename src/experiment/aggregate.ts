// From finished batches to results. It runs no model.
import { version as release } from '../../package.json';
import { InputError } from '../common/errors';
import type { ProgressOptions } from '../common/progress';
import { GRADER_VERSION } from '../evaluation/grading/settings';
import type { Measured, Metric, ScoreContext } from '../evaluation/metrics/metric';
import { gradesOf, gradingWarnings, shownGrade } from '../evaluation/metrics/sample-grade';
import { pairedDifference, scoreGroup, type Scored } from '../evaluation/metrics/score';
import { RESULTS_FORMAT, type Group, type Results, type ResultSample } from '../formats/results';
import type { Difference } from '../formats/score';
import { countsOf, sum } from '../metrics/statistics';
import type { BatchStore } from './batch-store';
import type { ExperimentConfig } from './config';
import type { PlannedBatch, Revisions } from './plan';
import { readFinishedBatch, type FinishedBatch } from './run-batch';

interface Gathered extends Pick<Group, 'seconds' | 'samples'> {
  measured: Measured[];
  /** One for each batch. */
  infos: FinishedBatch['model'][];
}

type ScoredGroup = Omit<Group, 'scores' | 'differences'> & { scored: Scored };

export async function aggregateResults(
  config: ExperimentConfig,
  {
    batches,
    revisions,
    store,
  }: { batches: readonly PlannedBatch[]; revisions: Revisions; store: BatchStore },
  callbacks: ProgressOptions,
): Promise<Results> {
  const { title, description, settings, metrics, sweeps, rows, warnings } = config;
  const strategies = [...new Set(batches.map(({ strategy }) => strategy))];
  const groups: ScoredGroup[] = [];
  const models: Results['models'] = [];
  for (const [model, { choice, grid }] of config.models.entries()) {
    const gatherOne = (strategy: string | null): Promise<Gathered> =>
      gather(
        batches.filter((batch) => batch.model === model && batch.strategy === strategy),
        store,
      );
    const human = strategies.includes(null) ? await gatherOne(null) : undefined;
    const greedy = config.needs.has('greedy') ? await gatherOne('greedy') : undefined;
    const infos: Gathered['infos'] = [];
    for (const strategy of strategies) {
      const message = `Scoring ${strategy ?? 'the human text'}`;
      callbacks.progress?.({ message, done: groups.length, total: strategies.length * config.models.length });
      const own =
        (strategy === null ? human : strategy === 'greedy' ? greedy : undefined) ??
        (await gatherOne(strategy));
      const others = strategy === null ? {} : { reference: human?.measured, greedy: greedy?.measured };
      const context = { settings: config.scoring, signal: callbacks.signal, log: callbacks.log, ...others };
      const scored = await (strategy === null ? scoreHuman : scoreGroup)(metrics, own.measured, context);
      const marked = await withVerdicts(own, strategy !== null, config);
      const warnings = [...stageWarnings(own.samples), ...marked.warnings];
      groups.push({ model, strategy, seconds: own.seconds, scored, samples: marked.samples, warnings });
      infos.push(...own.infos);
    }
    const device = [...new Set(infos.map((info) => info.device))].sort().join(', ');
    models.push({
      ...infos[0],
      id: choice.id,
      precision: choice.precision,
      device,
      askedDevice: choice.device,
      grid,
    });
  }

  return {
    format: RESULTS_FORMAT,
    version: oldestVersionFor(models, settings, groups),
    release,
    ...(settings.data.answer !== undefined && { grader: GRADER_VERSION }),
    title,
    description,
    ...(warnings.length > 0 && { warnings }),
    settings,
    models,
    instruments: revisions.evaluators,
    metrics: metrics.map(({ name, explanation, direction, format }) => ({
      name,
      explanation,
      direction,
      format,
    })),
    sweeps,
    rows,
    groups: groups.map((group) => compared(group, groups, settings.baseline)),
  };
}

/** So that an older release opens what it can, and refuses what it would misread. */
function oldestVersionFor(
  models: Results['models'],
  { data }: Results['settings'],
  groups: readonly ScoredGroup[],
): Results['version'] {
  if (models.some(({ precision, lens }) => precision === 'fp16' || precision === 'stored' || lens?.kind))
    return 5;
  if (models.some(({ edits }) => edits)) return 4;
  if (data.messages !== undefined) return 3;
  return groups.some(({ samples }) => samples.some(({ finish }) => finish === 'stop-string')) ? 2 : 1;
}

/** Against itself, where a strategy should come near its value. Its MAUVE against itself would say nothing. */
async function scoreHuman(
  metrics: readonly Metric[],
  human: readonly Measured[],
  context: ScoreContext,
): Promise<Scored> {
  const isTarget = ({ direction }: Metric): boolean => direction === 'reference';
  const targets = await scoreGroup(metrics.filter(isTarget), human, { ...context, reference: human });
  const others = await scoreGroup(
    metrics.filter((metric) => !isTarget(metric)),
    human,
    context,
  );
  return {
    scores: { ...targets.scores, ...others.scores },
    replicates: { ...targets.replicates, ...others.replicates },
  };
}

async function gather(batches: readonly PlannedBatch[], store: BatchStore): Promise<Gathered> {
  const gathered: Gathered = { seconds: 0, samples: [], measured: [], infos: [] };
  const seconds: number[] = [];
  for (const batch of batches) {
    const done = await readFinishedBatch(batch, store);
    if (!done)
      throw new InputError(`A batch has gone from ${store.folder}. Run the experiment again to write it.`);
    seconds.push(done.seconds);
    gathered.infos.push(done.model);
    gathered.samples.push(...done.samples);
    gathered.measured.push(
      ...done.samples.map(({ row }, at) => ({ row, measurements: done.measurements[at] })),
    );
  }
  return { ...gathered, seconds: Number(sum(seconds).toFixed(3)) };
}

/** Notes on each sample what it answered, if the data has gold answers. These are the verdicts that were scored. */
async function withVerdicts(
  { samples, measured }: Gathered,
  isWritten: boolean,
  { rows, scoring, settings, needs }: ExperimentConfig,
): Promise<{ samples: ResultSample[]; warnings: string[] }> {
  if (settings.data.answer === undefined) return { samples, warnings: [] };
  const stop = isWritten ? settings.stop : undefined;
  const withGold = samples.map(({ row, seed, sample: index, text, thinking, finish }) => ({
    ...rows[row],
    row,
    seed,
    index,
    text,
    thinking,
    finish,
    stop,
  }));
  const verdicts = await gradesOf(withGold, measured, scoring);
  const warnings = isWritten && needs.has('answer') ? gradingWarnings(verdicts) : [];
  return {
    samples: samples.map((sample, at) => ({ ...sample, ...shownGrade(verdicts[at]) })),
    warnings,
  };
}

function stageWarnings(samples: readonly ResultSample[]): string[] {
  const counts = countsOf(samples.flatMap(({ notes = [] }) => notes));
  return [...counts].map(([note, count]) => `In ${count} of ${samples.length} samples: ${note}`);
}

function compared(group: ScoredGroup, all: readonly ScoredGroup[], baseline: string): Group {
  const { model, strategy, seconds, scored, samples, warnings } = group;
  const from = (itsModel: number, itsStrategy: string | null): Record<string, Difference> | undefined => {
    const other = all.find((candidate) => candidate.model === itsModel && candidate.strategy === itsStrategy);
    if (!other || other === group || strategy === null) return undefined;
    return Object.fromEntries(
      Object.keys(scored.scores).flatMap((name) => {
        const difference = pairedDifference(name, scored, other.scored);
        return difference ? [[name, difference]] : [];
      }),
    );
  };
  const differences = {
    human: from(model, null),
    baseline: from(model, baseline),
    firstModel: from(0, strategy),
  };
  return {
    model,
    strategy,
    seconds,
    scores: scored.scores,
    differences,
    ...(warnings?.length && { warnings }),
    samples,
  };
}
