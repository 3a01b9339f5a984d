// From finished parts to results. It runs no model.
import { version as release } from '../../package.json';
import { GRADER_VERSION } from '../grading/settings';
import type { Difference } from '../metrics/score';
import { countsOf, sum } from '../metrics/statistics';
import type { LoadHooks } from '../model/checkpoint';
import {
  RESULTS_FORMAT,
  RESULTS_VERSION,
  type Group,
  type Results,
  type Sample,
} from '../report/experiment/results';
import { InputError } from '../trace/errors';
import type { ModelInfo } from '../trace/schema';
import type { Design } from './design';
import {
  pairedDifference,
  scoreGroup,
  type Measured,
  type Metric,
  type ScoreContext,
  type Scored,
} from './metrics';
import { gradingWarnings, shownVerdict, verdictsOf } from './metrics/verdict';
import type { Parts } from './parts';
import { readDone } from './perform';
import type { Revisions, Task } from './plan';

interface Gathered extends Pick<Group, 'seconds' | 'samples'> {
  measured: Measured[];
  /** One for each batch. */
  infos: ModelInfo[];
}

type ScoredGroup = Omit<Group, 'scores' | 'differences'> & { scored: Scored };

export async function conclude(
  design: Design,
  { tasks, revisions, parts }: { tasks: readonly Task[]; revisions: Revisions; parts: Parts },
  hooks: LoadHooks,
): Promise<Results> {
  const { title, description, settings, metrics, sweeps, rows, warnings } = design;
  const strategies = [...new Set(tasks.map(({ strategy }) => strategy))];
  const groups: ScoredGroup[] = [];
  const models: Results['models'] = [];
  for (const [model, { choice, grid }] of design.models.entries()) {
    const gatherOne = (strategy: string | null): Promise<Gathered> =>
      gather(
        tasks.filter((task) => task.model === model && task.strategy === strategy),
        parts,
      );
    const human = strategies.includes(null) ? await gatherOne(null) : undefined;
    const greedy = design.needs.has('greedy') ? await gatherOne('greedy') : undefined;
    const infos: ModelInfo[] = [];
    for (const strategy of strategies) {
      const message = `Scoring ${strategy ?? 'the human text'}`;
      hooks.progress?.({ message, done: groups.length, total: strategies.length * design.models.length });
      const own =
        (strategy === null ? human : strategy === 'greedy' ? greedy : undefined) ??
        (await gatherOne(strategy));
      const others = strategy === null ? {} : { reference: human?.measured, greedy: greedy?.measured };
      const context = { settings: design.scoring, signal: hooks.signal, log: hooks.log, ...others };
      const scored = await (strategy === null ? scoreHuman : scoreGroup)(metrics, own.measured, context);
      const marked = await withVerdicts(own, strategy !== null, design);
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
    version: groups.some(({ samples }) => samples.some(({ finish }) => finish === 'stop-string'))
      ? RESULTS_VERSION
      : 1,
    release,
    ...(settings.data.answer !== undefined && { grader: GRADER_VERSION }),
    title,
    description,
    ...(warnings.length > 0 && { warnings }),
    settings,
    models,
    instruments: revisions.instruments,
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

async function gather(tasks: readonly Task[], parts: Parts): Promise<Gathered> {
  const gathered: Gathered = { seconds: 0, samples: [], measured: [], infos: [] };
  const seconds: number[] = [];
  for (const task of tasks) {
    const done = await readDone(task, parts);
    if (!done)
      throw new InputError(`A batch has gone from ${parts.folder}. Run the experiment again to write it.`);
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
  { rows, scoring, settings, needs }: Design,
): Promise<{ samples: Sample[]; warnings: string[] }> {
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
  const verdicts = await verdictsOf(withGold, measured, scoring);
  const warnings = isWritten && needs.has('answer') ? gradingWarnings(verdicts) : [];
  return {
    samples: samples.map((sample, at) => ({ ...sample, ...shownVerdict(verdicts[at]) })),
    warnings,
  };
}

function stageWarnings(samples: readonly Sample[]): string[] {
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
