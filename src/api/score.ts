import { resolve } from 'node:path';
import { z } from 'zod';
import { InputError } from '../common/errors';
import { defaultPrecision } from '../common/gguf-names';
import { checkLimit } from '../common/limits';
import { DEFAULT_MODEL } from '../common/settings';
import type { ScoreRequest } from '../engine/protocol';
import { MAX_DATA_SET_BYTES } from '../evaluation/data-set/limits';
import { checkArgument } from './arguments';
import type { CallContext } from './context';
import { modelContexts } from './model-contexts';
import { scoreFileSchema, scoreOptionsSchema, scoreRowsSchema } from './schemas';
import { scoreDataSet } from './score-call';
import { withSharedEngine } from './shared-engine';
import type { ScoreFile, ScoreOptions, ScoreResult, ScoreRow } from './types';

type DataSet = Pick<ScoreRequest, 'data' | 'columns'>;

const MODEL_EXPECTED = 'a model from loadModel, or the id of one';

/**
 * Measures texts, wherever they were generated: their diversity, their likelihood, their accuracy and more.
 *
 * @param data The texts, as strings or as rows with a prompt, a reference or a gold answer. Or a data set's file.
 * @param options The metrics, and the model for those that need one.
 * @returns Each metric's value and confidence interval, and warnings about them.
 * @example
 * ```js
 * import { score } from 'decode-lens';
 *
 * const rows = [
 *   { text: 'Half of it is left, so the answer is 1/2.', answer: '0.5' },
 *   { text: 'The answer is 12.', answer: '13' },
 * ];
 * const { metrics } = await score(rows, { metrics: ['accuracy'] });
 * console.log(metrics);
 * // Prints: { accuracy: 0.5 }
 * ```
 */
export async function score(
  data: readonly (string | ScoreRow)[] | ScoreFile,
  options: ScoreOptions,
): Promise<ScoreResult> {
  const dataSet = Array.isArray(data) ? fromRows(data) : fromFile(data);
  const { model = DEFAULT_MODEL.id, ...checked } = checkArgument(
    'score: options',
    scoreOptionsSchema,
    options,
  );
  const run = async (context: CallContext): Promise<ScoreResult> =>
    (await scoreDataSet(context, dataSet, checked)).result;

  const contextFor = modelContexts.get(model as object);
  if (contextFor) return run(contextFor('score', checked));
  const id = checkArgument('score: options.model', z.string(MODEL_EXPECTED).min(1, MODEL_EXPECTED), model);
  const choice = { ...DEFAULT_MODEL, id, precision: defaultPrecision(id) };
  return withSharedEngine((engine) =>
    run({ runner: engine.runnerFor(checked), modelFor: () => ({ model: choice }) }),
  );
}

function fromFile(data: unknown): DataSet {
  const { file, columns = {} } = checkArgument('score: data', scoreFileSchema, data);
  // A loaded model's process keeps the working directory that it started in.
  return { data: resolve(file), columns };
}

/** Each field that the rows have becomes a column of the same name. */
function fromRows(data: unknown): DataSet {
  const rows: ScoreRow[] = checkArgument('score: data', scoreRowsSchema, data);
  const columns: DataSet['columns'] = {};
  for (const field of ['prompt', 'reference', 'answer', 'group'] as const) {
    const [has, lacks] = [true, false].map((is) =>
      rows.findIndex((row) => (row[field] !== undefined) === is),
    );
    if (has < 0) continue;
    if (lacks >= 0) {
      throw new InputError(
        `score: data[${lacks}] has no ${field}, but data[${has}] has one. Give it in every row or in none.`,
      );
    }
    columns[field] = field;
  }
  // Open questions may stand among multiple-choice ones.
  if (rows.some(({ choices }) => choices)) {
    columns.choices = 'choices';
    for (const row of rows) row.choices ??= [];
  }
  const characters = rows.reduce((sum, row) => sum + JSON.stringify(row).length, 0);
  checkLimit('score: data', characters, MAX_DATA_SET_BYTES, 'characters', 'Use a part of it.');
  return { data: { name: 'data', rows }, columns };
}
