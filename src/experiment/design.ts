// From an experiment file to all that it means, with every fault found before any model is fetched.
import { basename, dirname, resolve } from 'node:path';
import type { StageCall, StageDescription } from '../decoding/description';
import { parseSpec, printSpec } from '../decoding/spec';
import { readText } from '../files/text';
import { compileAnswerPattern } from '../grading/settings';
import type { Results, Sweep } from '../report/experiment/results';
import { InputError, parseNamed } from '../trace/errors';
import type { Grid } from '../trace/grid';
import { checkLimit } from '../trace/limits';
import { parseGrid } from '../trace/parse';
import type { LensChoice, ModelChoice } from '../trace/settings';
import { findMetrics, needsOf, type Metric, type Need } from './metrics';
import { parseExperiment } from './parse';
import { digestOf } from './parts';
import { holdsModel } from '../files/model-folder';
import { readRows, type Rows } from './rows';
import { modelEntryOf, type ExperimentFile } from './schema';
import { expand } from './sweep';

const MAX_SAMPLES = 2_000_000;
const MAX_FILE_BYTES = 10e6;

/** What the command line sets in place of the file's own. */
export interface Overrides extends Partial<ModelChoice> {
  grid?: Grid;
  /** Null is the plain lens. */
  lens?: LensChoice | null;
}

export interface Design extends Rows {
  title: string;
  description?: string;
  settings: Results['settings'];
  scoring: ExperimentFile['scoring'];
  models: { choice: ModelChoice; grid?: Grid; lens?: LensChoice }[];
  /** By spec in its shortest form, each once. */
  strategies: Map<string, StageCall[]>;
  sweeps: Sweep[];
  metrics: Metric[];
  needs: Set<Need>;
}

export interface DesignKit {
  stages: readonly StageDescription[];
  stageFiles?: readonly string[];
  overrides?: Overrides;
}

export async function readDesign(path: string, kit: DesignKit): Promise<Design> {
  const file = parseExperiment(await readText(path, MAX_FILE_BYTES), path);
  const { template, chat, samples, seeds, maxTokens, batchSize } = file;
  const stop = [file.stop ?? []].flat();
  const folder = dirname(resolve(path));
  const metrics = findMetrics(file.metrics);
  const needs = needsOf(metrics, file.scoring);
  checkMetrics(file, metrics);
  const { strategies, sweeps, baseline } = strategiesOf(file, kit.stages, needs.has('greedy'));
  const models = await modelsOf(file, folder, kit.overrides);
  const { rows, places, warnings } = await readRows(file, resolve(folder, file.data.file));
  const total = rows.length * samples * seeds.length * strategies.size * models.length;
  checkLimit('The experiment', total, MAX_SAMPLES, 'samples', 'Use fewer rows, samples or strategies.');

  const { scorer, embedder, encoder, ...scoring } = file.scoring;
  const locate = (id?: string): string | undefined => id && locateModel(id, folder);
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
      data: { ...file.data, rows: rows.length, digest: digestOf(rows) },
      template,
      chat: chat === false ? null : chat === true ? {} : chat,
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
  for (const metric of metrics) {
    const needs = needsOf([metric], scoring);
    if (needs.has('answer') && data.answer === undefined)
      throw new InputError(`${metric.name} needs gold answers. Name their column as "answer" in "data".`);
    if ((needs.has('reference') || needs.has('model')) && data.reference === undefined)
      throw new InputError(`${metric.name} needs human text. Name its column as "reference" in "data".`);
    const k = Number(/@(\d+)$/.exec(metric.name)?.[1]);
    if (k > samples * seeds.length)
      throw new InputError(`${metric.name} needs ${k} samples of each prompt. Raise "samples".`);
  }
}

function strategiesOf(
  file: ExperimentFile,
  stages: readonly StageDescription[],
  needsGreedy: boolean,
): Pick<Design, 'strategies' | 'sweeps'> & { baseline: string } {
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

async function modelsOf(
  file: ExperimentFile,
  folder: string,
  overrides: Overrides = {},
): Promise<Design['models']> {
  const entries = overrides.id === undefined ? file.models : [overrides.id];
  const models: Design['models'] = [];
  for (const { id, device, precision, grid, lens, lensSteers: steers } of entries.map(modelEntryOf)) {
    const choice = {
      id: overrides.id ?? locateModel(id, folder),
      device: overrides.device ?? device,
      precision: overrides.precision ?? precision,
    };
    if (models.some((other) => other.choice.id === choice.id && other.choice.precision === choice.precision))
      throw new InputError(`"models" has ${id} at ${choice.precision} twice. Remove one.`);
    const ownLens = lens === undefined ? undefined : { folder: resolve(folder, lens), steers };
    models.push({
      choice,
      lens: overrides.lens === undefined ? ownLens : (overrides.lens ?? undefined),
      grid: overrides.grid ?? (grid ? await readGrid(resolve(folder, grid)) : undefined),
    });
  }
  return models;
}

function locateModel(id: string, folder: string): string {
  const path = resolve(folder, id);
  return id.startsWith('.') || holdsModel(path) ? path : id;
}

async function readGrid(path: string): Promise<Grid> {
  return parseNamed(path, await readText(path), parseGrid);
}
