import type { Tokenizer } from '../../decoding/tokenizer';
import { checkStopStrings } from '../../decoding/stop-strings';
import { checkCells, totalsWarnings } from '../../experiment/cells';
import { readGolds } from '../../experiment/gold';
import { inLanes } from '../../experiment/lanes';
import {
  findMetrics,
  measureSample,
  metricSettingsSchema,
  needsOf,
  scoreGroup,
} from '../../experiment/metrics';
import type { Instruments, Measured, Metric, MetricSettings, Need, Sample } from '../../experiment/metrics';
import { gradingWarnings, shownVerdict, verdictsOf } from '../../experiment/metrics/verdict';
import { Pace } from '../../experiment/pace';
import { MEASURING_LANES, readTokens } from '../../experiment/perform';
import { readDataSet } from '../../files/data-set';
import { compileAnswerPattern } from '../../grading/settings';
import { describeModel } from '../../model/families';
import { resolveCheckpoint } from '../../model/resolve';
import { InputError } from '../../trace/errors';
import { resolveInstruments, withInstruments } from '../instruments';
import type { Job } from '../job';
import type { OpenModel } from '../models';
import { checkCharacters } from '../passes';
import type { ScoreOutcome, ScoreRequest } from '../protocol';
import { withStrategies } from '../strategies';

type Line = Sample & { place: string; isHuman?: true };

/** The needs that put the request's own model to work. */
const RUNS_MODEL: readonly Need[] = ['tokens', 'lens', 'model'];

export async function score(request: ScoreRequest, job: Job): Promise<ScoreOutcome> {
  const metrics = findMetrics(request.metrics);
  const settings = metricSettingsSchema.parse(request.settings ?? {});
  if (settings.answerPattern !== undefined) compileAnswerPattern(settings.answerPattern);
  const needs = needsOf(metrics, settings);
  for (const metric of metrics) checkNeeds(metric, settings, request);
  checkStopStrings(request.stop);
  const { samples, warnings } = await linesOf(request, settings);
  const notes = [...emptyNotes(samples, request.data), ...warnings];
  const humans = needs.has('reference') ? humanLines(samples) : [];
  const instruments = await resolveInstruments(needs, request, request, job);

  let measured: Measured[] = [];
  const measureAll = (own: Partial<Instruments>, resident?: OpenModel): Promise<void> =>
    withInstruments(instruments, { ...request, resident }, job, async (loaded) => {
      const pace = new Pace(samples.length + humans.length, job.progress);
      pace.begin('Measuring');
      measured = await inLanes(
        [...samples, ...humans],
        MEASURING_LANES,
        job.signal,
        async (sample, signal) => {
          const tokens = resident && (await tokensOf(sample, resident, needs, signal));
          const strategy = sample.isHuman ? undefined : own.strategy;
          const measurements = await measureSample(
            metrics,
            { ...sample, tokens },
            { ...loaded, ...own, strategy, settings, signal },
          );
          pace.advance(1);
          return { row: sample.row, measurements };
        },
      );
    });
  if (RUNS_MODEL.some((need) => needs.has(need))) {
    await withStrategies([request.strategy ?? 'sample'], request, job, (open, [strategy]) =>
      measureAll({ tokenizer: open.tokenizer, strategy }, open),
    );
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
  const outcome = { texts: samples.length, metrics: infos, scores, instruments, notes };
  if (!needs.has('answer')) return outcome;

  const verdicts = await verdictsOf(samples, measured, settings);
  return {
    ...outcome,
    notes: [...notes, ...gradingWarnings(verdicts)],
    samples: verdicts.map((verdict, at) => ({ place: samples[at].place, ...shownVerdict(verdict) })),
  };
}

function checkNeeds(metric: Metric, settings: MetricSettings, { columns }: ScoreRequest): void {
  const needs = needsOf([metric], settings);
  for (const role of ['reference', 'answer'] as const) {
    if (needs.has(role) && columns[role] === undefined)
      throw new InputError(`${metric.name} needs each row's ${role}. Name its column with --${role}.`);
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
  const named = Object.fromEntries(Object.entries(columns).filter(([, name]) => name !== undefined));
  const isGraded = columns.answer !== undefined;
  const choicesNamed = columns.choices !== undefined;
  const lines = await readDataSet<string>(
    data,
    { text: undefined, ...(isGraded && { choices: undefined }), ...named },
    { lists: ['answer', 'choices'], optional: choicesNamed ? [] : ['choices'] },
  );
  const { golds, warnings } = isGraded
    ? readGolds(lines, { path: data, settings, choicesNamed })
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
    checkCharacters(`${data}, ${place}`, prompt);
    checkCells(`${data}, ${place}`, { text, reference, answer, group });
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
function emptyNotes(lines: readonly Line[], data: string): string[] {
  const empty = lines.filter(({ text }) => !/\S/.test(text));
  if (empty.length === lines.length)
    throw new InputError(`Every text in ${data} is empty. Name another column with --text.`);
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
  open: OpenModel,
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
