import { mapConcurrent } from '../../common/concurrency';
import { InputError } from '../../common/errors';
import { checkStopStrings } from '../../decoding/stop-strings';
import type { Tokenizer } from '../../decoding/tokenizer';
import { checkCells, totalsWarnings } from '../../evaluation/data-set/check-cells';
import { readDataSet, sourceName, type DataSource } from '../../evaluation/data-set/read';
import { readGolds } from '../../evaluation/gold-answers';
import { compileAnswerPattern } from '../../evaluation/grading/settings';
import { findMetrics } from '../../evaluation/metrics/catalogue';
import type { MeasureContext, Measured, Metric, Need, Sample } from '../../evaluation/metrics/metric';
import { gradingWarnings, shownGrade, gradesOf } from '../../evaluation/metrics/sample-grade';
import { measureSample, needsOf, scoreGroup } from '../../evaluation/metrics/score';
import { EtaEstimator } from '../../experiment/eta';
import { CONCURRENT_MEASUREMENTS, readTokens } from '../../experiment/run-batch';
import { metricSettingsSchema, type MetricSettings } from '../../formats/metric-settings';
import { resolveCheckpoint } from '../../model/checkpoint/resolve';
import { describeModel } from '../../model/families';
import { languageEvaluators, resolveEvaluators, withEvaluators } from '../evaluators';
import type { Job } from '../job';
import { refuseIfTooLarge } from '../memory-check';
import type { LoadedModel } from '../loaded-model';
import { checkCharacters } from '../passes';
import type { ScoreOutcome, ScoreRequest } from '../protocol';
import { withStrategies } from '../strategies';

type Line = Sample & { place: string; isHuman?: true };

/** The needs that put the request's own model to work. */
const RUNS_MODEL: readonly Need[] = ['tokens', 'lens', 'model'];

export async function scoreJob(request: ScoreRequest, job: Job): Promise<ScoreOutcome> {
  const metrics = findMetrics(request.metrics);
  const settings = metricSettingsSchema.parse(request.settings ?? {});
  if (settings.answerPattern !== undefined) compileAnswerPattern(settings.answerPattern);
  const needs = needsOf(metrics, settings);
  for (const metric of metrics) checkNeeds(metric, settings, request);
  checkStopStrings(request.stop);
  const { samples, warnings } = await linesOf(request, settings);
  const notes = [...emptyNotes(samples, request.data), ...warnings];
  const humans = needs.has('reference') ? humanLines(samples) : [];
  for (const model of languageEvaluators(needs, request, request.model))
    await refuseIfTooLarge({ model, hubToken: request.hubToken }, job);
  const evaluators = await resolveEvaluators(needs, request, request, job);

  let measured: Measured[] = [];
  const measureAll = (own: Partial<MeasureContext>, loaded?: LoadedModel): Promise<void> =>
    withEvaluators(evaluators, { ...request, loaded }, job, async (models) => {
      const eta = new EtaEstimator(samples.length + humans.length, job.progress);
      eta.begin('Measuring');
      measured = await mapConcurrent(
        [...samples, ...humans],
        CONCURRENT_MEASUREMENTS,
        job.signal,
        async (sample, signal) => {
          const tokens = loaded && (await tokensOf(sample, loaded, needs, signal));
          const strategy = sample.isHuman ? undefined : own.strategy;
          const measurements = await measureSample(
            metrics,
            { ...sample, tokens },
            { ...models, ...own, strategy, settings, signal },
          );
          eta.advance(1);
          return { row: sample.row, measurements };
        },
      );
    });
  if (RUNS_MODEL.some((need) => needs.has(need))) {
    await withStrategies([request.strategy ?? 'sample'], request, job, (open, [strategy]) =>
      measureAll({ tokenizer: open.tokenizer, strategy }, open),
    );
  } else if (job.models.loaded?.id === request.model.id) {
    // A model that is in memory already serves as the scorer and the embedder, and is not loaded twice.
    await job.models.use(request, job, (open) => measureAll({ tokenizer: open.tokenizer }, open));
  } else
    await measureAll({ tokenizer: needs.has('tokenizer') ? await tokenizerOf(request, job) : undefined });

  const reference = measured.splice(samples.length);
  const { scores } = await scoreGroup(metrics, measured, { ...job, settings, reference });
  const infos = metrics.map(({ name, explanation, direction, format }) => ({
    name,
    explanation,
    direction,
    format,
  }));
  const outcome = { texts: samples.length, metrics: infos, scores, evaluators, notes };
  if (!needs.has('answer')) return outcome;

  const verdicts = await gradesOf(samples, measured, settings);
  return {
    ...outcome,
    notes: [...notes, ...gradingWarnings(verdicts)],
    samples: verdicts.map((verdict, at) => ({ place: samples[at].place, ...shownGrade(verdict) })),
  };
}

function checkNeeds(metric: Metric, settings: MetricSettings, { data, columns }: ScoreRequest): void {
  const needs = needsOf([metric], settings);
  for (const role of ['reference', 'answer'] as const) {
    if (!needs.has(role) || columns[role] !== undefined) continue;
    const wayOut =
      typeof data === 'string' ? `Name its column with --${role}` : `Give the rows as { text, ${role} }`;
    throw new InputError(`${metric.name} needs each row's ${role}. ${wayOut}.`);
  }
  if (needs.has('finish') || needs.has('greedy'))
    throw new InputError(
      `${metric.name} needs to know how the texts were generated. Measure it in an experiment.`,
    );
}

/** Lines count as rows of their own, unless a `group` column ties several samples together. */
async function linesOf(
  { data, columns, stop }: ScoreRequest,
  settings: MetricSettings,
): Promise<{ samples: Line[]; warnings: string[] }> {
  const name = sourceName(data);
  const named = Object.fromEntries(Object.entries(columns).filter(([, column]) => column !== undefined));
  const isGraded = columns.answer !== undefined;
  const choicesNamed = columns.choices !== undefined;
  const lines = await readDataSet<string>(
    data,
    { text: undefined, ...(isGraded && { choices: undefined }), ...named },
    { lists: ['answer', 'choices'], optional: choicesNamed ? [] : ['choices'] },
  );
  const { golds, warnings } = isGraded
    ? readGolds(lines, { path: name, settings, choicesNamed })
    : { golds: [], warnings: [] };
  const rows = new Map<string | number, { row: number; count: number }>();
  const samples = lines.map(({ place, cells }, line): Line => {
    const {
      prompt = '',
      text,
      reference,
      answer,
      group,
    } = cells as Partial<Record<string, string>> & { text: string };
    checkCharacters(`${name}, ${place}`, prompt);
    checkCells(`${name}, ${place}`, { text, reference, answer, group });
    const own = rows.get(group ?? line) ?? { row: rows.size, count: 0 };
    rows.set(group ?? line, own);
    return {
      place,
      row: own.row,
      index: own.count++,
      seed: 0,
      prompt,
      text,
      reference,
      stop,
      ...golds[line],
    };
  });
  return { samples, warnings: [...totalsWarnings(lines), ...warnings] };
}

/** A model may well write nothing, but so does a row of totals or the wrong column. */
function emptyNotes(lines: readonly Line[], data: DataSource): string[] {
  const empty = lines.filter(({ text }) => !/\S/.test(text));
  if (empty.length === lines.length) {
    const wayOut = typeof data === 'string' ? 'Name another column with --text' : 'Give the texts to measure';
    throw new InputError(`Every text in ${sourceName(data)} is empty. ${wayOut}.`);
  }
  return empty
    .slice(0, 1)
    .map(({ place }) => `Empty texts count too: ${empty.length} of ${lines.length}, the first at ${place}.`);
}

function humanLines(lines: readonly Line[]): Line[] {
  return lines
    .filter(({ index }) => index === 0)
    .map(({ reference, ...sample }) => ({ ...sample, text: reference!, isHuman: true }));
}

function tokensOf(
  { prompt, text }: Sample,
  open: LoadedModel,
  needs: ReadonlySet<Need>,
  signal: AbortSignal,
): Promise<Sample['tokens']> | undefined {
  if (!needs.has('tokens') && !needs.has('lens')) return undefined;
  const promptIds = open.tokenizer.encode(prompt).map(({ id }) => id);
  return readTokens(open, promptIds, open.tokenizer.encode(text, { bare: true }), {
    lens: needs.has('lens'),
    signal,
  });
}

async function tokenizerOf({ model, hubToken }: ScoreRequest, job: Job): Promise<Tokenizer> {
  const { loadTokenizer } = await import('../../model/tokenizer/load');
  return loadTokenizer(await resolveCheckpoint(model.id, { hubToken, checkConfig: describeModel }, job));
}
