import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { findFault } from '../../../src/formats/trace-rules';
import { deleteRuns, renameRun, undoEdit } from '../../../src/trace/branches';
import { runOf, traceOf, words } from '../../support/traces';

/** Run i + 1 is a child of run `parents[i]`, counting from 0. */
function tree(parents: number[]) {
  const children = parents.map((parent, index) =>
    runOf(`r${index + 1}`, words('c'), { parent: `r${parent}` }),
  );
  return traceOf([runOf('r0', words('a b')), ...children]);
}

test('deleting a run takes its descendants, wherever they stand', () => {
  const trace = tree([4, 0, 1, 0]);
  deleteRuns(trace, ['r4']);
  assert.deepEqual(
    trace.runs.map(({ id }) => id),
    ['r0', 'r2'],
  );
});

test('a trace cannot lose its last run, and an unknown run is named', () => {
  const trace = tree([0]);
  assert.throws(() => deleteRuns(trace, ['r0']), /every run/);
  assert.throws(() => deleteRuns(trace, ['r1', 'r9']), /no run "r9"/);
  assert.deepEqual(trace, tree([0]));
});

test('a blank name takes the name away', () => {
  const trace = tree([]);
  renameRun(trace, 'r0', ' best ');
  assert.equal(trace.runs[0].name, 'best');
  renameRun(trace, 'r0', ' ');
  assert.deepEqual(trace, tree([]));
});

test('any edits keep the trace valid, and undoing them restores it', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.option(fc.string())));
  const property = fc.property(fc.array(fc.nat()), edits, (picks, steps) => {
    const parents = picks.map((pick, index) => pick % (index + 1));
    const trace = tree(parents);
    const done = steps.map(([pick, name]) => {
      const { id } = trace.runs[pick % trace.runs.length];
      const edit = name === null && id !== 'r0' ? deleteRuns(trace, [id]) : renameRun(trace, id, name ?? '');
      assert.equal(findFault(trace), undefined);
      return edit;
    });
    for (const edit of done.reverse()) undoEdit(trace, edit);
    assert.deepEqual(trace.runs, tree(parents).runs);
  });
  fc.assert(property, { seed: 1 });
});
