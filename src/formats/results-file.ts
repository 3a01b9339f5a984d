import { RESULTS_FORMAT, RESULTS_VERSION, resultsSchema, type Results } from './results';
import { damaged, parseStored, type StoredFormat } from './versioned-json';

const RESULTS: StoredFormat<Results> = {
  noun: 'result set',
  format: RESULTS_FORMAT,
  version: RESULTS_VERSION,
  migrations: {},
  schema: resultsSchema,
};

export function parseResults(text: string): Results {
  const results = parseStored(text, RESULTS);
  for (const [index, { model, samples }] of results.groups.entries()) {
    if (model >= results.models.length) throw damaged(RESULTS.noun, `group ${index} names a missing model`);
    if (samples.some(({ row }) => row >= results.rows.length))
      throw damaged(RESULTS.noun, `group ${index} names a missing row`);
  }
  return results;
}

/** One row or sample a line, so that results can be searched, diffed, and written without being one string. */
export function* linesOfResults({ rows, groups, ...head }: Results): Generator<string> {
  yield `${opened(head)},"rows":[\n`;
  yield* linesOf(rows);
  yield '],"groups":[\n';
  for (const [index, { samples, ...group }] of groups.entries()) {
    yield `${opened(group)},"samples":[\n`;
    yield* linesOf(samples);
    yield index < groups.length - 1 ? ']},\n' : ']}\n';
  }
  yield ']}\n';
}

function* linesOf(items: readonly object[]): Generator<string> {
  for (const [index, item] of items.entries())
    yield `${JSON.stringify(item)}${index < items.length - 1 ? ',' : ''}\n`;
}

function opened(fields: object): string {
  return JSON.stringify(fields).slice(0, -1);
}
