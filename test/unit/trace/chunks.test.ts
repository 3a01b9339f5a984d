import assert from 'node:assert/strict';
import { test } from 'node:test';
import { traceInChunks } from '../../../src/formats/trace-file';
import { runOf, traceOf, words } from '../../support/traces';

test('a trace in chunks has one token a line, and is the trace as it was when asked for', () => {
  for (const length of [0, 1, 7, 8, 9, 16, 17]) {
    const tokens = words(' word'.repeat(17)).slice(0, length);
    const trace = traceOf([runOf('r1', tokens), runOf('r2', words(' two more'))]);
    const expected = JSON.parse(JSON.stringify(trace));
    const chunks = traceInChunks(trace);
    trace.runs[0].tokens.push(...words(' late'));
    trace.runs.pop();
    const text = [...chunks].join('');
    assert.deepEqual(JSON.parse(text), expected);
    // The trace and each of its two runs have a line to open and one to close, and the last line is empty.
    assert.equal(text.split('\n').length, length + 2 + 7);
  }
});
