// One engine for a file of tests on fits, and the jobs that they run on it.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after } from 'node:test';
import { Runner } from '../../src/engine/runner';
import { parseTrace, serializeTrace } from '../../src/formats/trace-file';
import { tokensOf } from '../../src/trace/runs';
import { attempt, generation, SUMS } from './jobs';
import { inputError, scratchFolder } from './scratch';

export const runner = new Runner();
after(() => runner.run('unloadModel', null));

export const idsOf = (run) => run.tokens.map(({ id }) => id);
export const sum = (request = {}) => generation({ model: SUMS, prompt: '70+15+49=', chat: {}, ...request });
export const traced = async (name, request, base?) => {
  const { trace, error } = await attempt(runner, name, request, { base });
  assert.equal(error, null);
  return parseTrace(serializeTrace(trace));
};
export const rereading = (trace, request) => {
  const [parent] = trace.runs;
  return {
    model: SUMS,
    id: 'r2',
    parent,
    tokens: tokensOf(trace, parent),
    tracedModel: trace.model,
    ...request,
  };
};
export function copyOf(folder, file?, change?) {
  const copy = scratchFolder();
  cpSync(folder, copy, { recursive: true });
  if (file)
    writeFileSync(
      join(copy, file),
      JSON.stringify({ ...JSON.parse(readFileSync(join(copy, file), 'utf8')), ...change }),
    );
  return copy;
}
export const refuses = (name, request, message) =>
  assert.rejects(runner.run(name, request), inputError(message));
