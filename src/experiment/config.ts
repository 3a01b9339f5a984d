// From an experiment file to all that it means, with every fault found before any model is fetched.
import { basename, dirname, resolve } from 'node:path';
import { InputError } from '../common/errors';
import { checkLimit } from '../common/limits';
import type { StageCall, StageDescription } from '../decoding/description';
import { parseSpec, printSpec } from '../decoding/spec';
import { compileAnswerPattern } from '../evaluation/grading/settings';
import { findMetrics } from '../evaluation/metrics/catalogue';
import type { Metric, Need } from '../evaluation/metrics/metric';
import { needsOf } from '../evaluation/metrics/score';
import { readText } from '../files/text';
import { samplesNeededBy } from '../formats/descriptions';
import type { ExperimentFile } from '../formats/experiment';
import { parseExperiment } from '../formats/experiment-file';
import type { Results, Sweep } from '../formats/results';
import { digestOf } from './batch-store';
import { locateInFolder, modelsOf, type ConfiguredModel, type Overrides } from './models';
import { hasReferences, readRows, type Rows } from './rows';
import { expand } from './sweep';

const MAX_SAMPLES = 2_000_000;
const MAX_FILE_BYTES = 10e6;

export interface ExperimentConfig extends Rows {
  title: string;
  description?: string;
  settings: Results['settings'];
  scoring: ExperimentFile['scoring'];
  models: ConfiguredModel[];
  /** By spec in its shortest form, each once. */
  strategies: Map<string, StageCall[]>;
  sweeps: Sweep[];
  metrics: Metric[];
  needs: Set<Need>;
}

export interface ConfigOptions {
  stages: readonly StageDescription[];
  stageFiles?: readonly string[];
  overrides?: Overrides;
}

export async function readExperimentConfig(path: string, kit: ConfigOptions): Promise<ExperimentConfig> {
  const file = parseExperiment(await readText(path, MAX_FILE_BYTES), path);
  const { template, chat, samples, seeds, maxTokens, batchSize } = file;
  const stop = [file.stop ?? []].flat();
  const folder = dirname(resolve(path));
  const metrics = findMetrics(file.metrics);
  const needs = needsOf(metrics, file.scoring);
  checkMetrics(file, metrics);
  const { strategies, sweeps, baseline } = strategiesOf(file, kit.stages, needs.has('greedy'));
  const models = await modelsOf(file, folder, kit.overrides);
  const { rows, places, warnings, messages } = await readRows(file, resolve(folder, file.data.file));
  checkReferences(file, metrics, { rows, places });
  const data = messages === undefined ? file.data : { ...file.data, prompt: undefined, messages };
  const total = rows.length * samples * seeds.length * strategies.size * models.length;
  checkLimit('The experiment', total, MAX_SAMPLES, 'samples', 'Use fewer rows, samples or strategies.');

  const { scorer, embedder, encoder, ...scoring } = file.scoring;
  const locate = (id?: string): string | undefined => id && locateInFolder(id, folder);
  const stages = await Promise.all(
    (kit.stageFiles ?? []).map(async (file) => ({
      file: basename(file),
      digest: digestOf(await readText(file)),
    })),
  );
  return {
    title: file.title ?? basename(path).replace(/(\.experiment)?\.json$/i, ''),
    description: file.description,
    settings: {
      data: { ...data, rows: rows.length, digest: digestOf(rows) },
      template,
      chat: typeof chat === 'object' ? chat : chat || messages !== undefined ? {} : null,
      baseline,
      samples,
      seeds,
      maxTokens,
      ...(stop.length > 0 && { stop }),
      batchSize,
      lens: needs.has('lens'),
      scoring,
      stages,
    },
    scoring: { ...scoring, scorer: locate(scorer), embedder: locate(embedder), encoder: locate(encoder) },
    models,
    strategies,
    sweeps,
    metrics,
    needs,
    rows,
    places,
    warnings,
  };
}

function checkMetrics({ data, scoring, samples, seeds }: ExperimentFile, metrics: readonly Metric[]): void {
  if (scoring.answerPattern !== undefined) compileAnswerPattern(scoring.answerPattern);
  const orPath = data.messages === undefined ? '' : `, or a path such as "${data.messages}.-1.content"`;
  for (const metric of metrics) {
    const needs = needsOf([metric], scoring);
    if (needs.has('answer') && data.answer === undefined)
      throw new InputError(
        `${metric.name} needs gold answers. Name their column as "answer" in "data"${orPath}.`,
      );
    const k = samplesNeededBy(metric.name);
    if (k > samples * seeds.length)
      throw new InputError(`${metric.name} needs ${k} samples of each prompt. Raise "samples".`);
  }
}

function checkReferences(
  { scoring }: ExperimentFile,
  metrics: readonly Metric[],
  { rows, places }: Pick<Rows, 'rows' | 'places'>,
): void {
  const wanting = metrics.find((metric) => {
    const needs = needsOf([metric], scoring);
    return needs.has('reference') || needs.has('model');
  });
  if (!wanting || hasReferences(rows)) return;
  const row = rows.findIndex(({ reference }) => reference === undefined);
  throw new InputError(
    rows[row].conversation
      ? `${wanting.name} needs human text, and ${places[row]} does not end in an assistant's text. Add one, or name a column as "reference" in "data".`
      : `${wanting.name} needs human text. Name its column as "reference" in "data".`,
  );
}

function strategiesOf(
  file: ExperimentFile,
  stages: readonly StageDescription[],
  needsGreedy: boolean,
): Pick<ExperimentConfig, 'strategies' | 'sweeps'> & { baseline: string } {
  const strategies = new Map<string, StageCall[]>();
  const sweeps: Sweep[] = [];
  const add = (spec: string): string => {
    const calls = parseSpec(spec, stages);
    strategies.set(printSpec(calls), calls);
    return printSpec(calls);
  };
  for (const entry of file.strategies) {
    if (typeof entry === 'string') add(entry);
    else {
      const points = expand(entry.strategy, entry.sweep);
      sweeps.push({
        template: entry.strategy,
        points: points.map(({ strategy, values }) => ({ strategy: add(strategy), values })),
      });
    }
  }
  const baseline = add(file.baseline ?? [...strategies.keys()][0]);
  if (needsGreedy) add('greedy');
  return { strategies, sweeps, baseline };
}
