import assert from 'node:assert/strict';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { OpenTrace } from '../../../src/extension/traces/open-trace';
import { RECENT_TRACES, TraceStorage } from '../../../src/extension/traces/storage';
import { deleteRuns } from '../../../src/trace/branches';
import { textOf } from '../../../src/trace/runs';
import { branchedChat } from '../../support/chat-branches';
import { scratchFolder } from '../../support/scratch';
import { branchedTrace, runOf, traceOf, words } from '../../support/traces';

function opened(shownAt = 0) {
  const open = new OpenTrace({ ...OpenTrace.newProfile('test'), shownAt }, 'panel', () => {});
  open.replace(traceOf([runOf('r1', words('a b'))]));
  return open;
}

test('a branch that is deleted while it runs comes back whole, and keeps its id', () => {
  const open = opened();
  const write = (index, text) =>
    open.receive({ type: 'tokens', run: 'r2', index, tokens: words(text), vocabulary: {} });
  open.receive({ type: 'run', run: runOf('r2', [], { parent: 'r1', start: 1 }), vocabulary: {} });
  write(0, 'x');
  open.edit((trace) => deleteRuns(trace, ['r2']));
  write(1, 'y');
  assert.deepEqual(open.newRunIds(1), ['r3']);
  open.undo();
  write(2, 'z');
  assert.equal(textOf(open.findRun('r2').tokens), 'xyz');
});

test('a conversation opens at its latest branch, and other traces at their first run', () => {
  const shownAtFirst = (trace) => {
    const open = new OpenTrace(OpenTrace.newProfile('test'), 'file', () => {});
    open.replace(trace);
    return open.profile.focus.run;
  };
  assert.deepEqual([branchedChat(), branchedTrace()].map(shownAtFirst), ['r4', 'r1']);
});

test('deleting the run in view shows its nearest ancestor, and Undo shows it again', () => {
  const open = opened();
  open.replace(branchedChat());
  open.moveFocus({ run: 'r3' });
  for (const [deleted, shown] of [
    ['r3', 'r2'],
    ['r2', 'r1'],
    ['r4', 'r3'],
  ]) {
    open.edit((trace) => deleteRuns(trace, [deleted]));
    assert.equal(open.profile.focus.run, shown);
    open.undo();
    assert.equal(open.profile.focus.run, 'r3');
  }
});

test('a branch whose parent has gone is not added', () => {
  const open = opened();
  open.receive({ type: 'run', run: runOf('r3', [], { parent: 'r2' }), vocabulary: {} });
  assert.deepEqual([open.trace.runs.length, open.running.size], [1, 0]);
});

test('storage keeps the latest traces, and passes over a damaged entry', async () => {
  const folder = scratchFolder();
  const storage = new TraceStorage(folder, assert.ifError);
  const all = Array.from({ length: RECENT_TRACES + 1 }, (_, index) => opened(index));
  for (const open of all) storage.keep(open, true);
  await storage.flush();
  writeFileSync(join(folder, 'cut.profile.json'), '{"id":');
  assert.deepEqual(await storage.prune(), [all[0].profile.id]);
  assert.deepEqual(
    await storage.list(),
    all
      .slice(1)
      .reverse()
      .map(({ profile }) => profile),
  );
  assert.deepEqual(await storage.read(all[1].profile.id), all[1].trace);
});

test('a trace that could not be written is reported, and written when that is possible again', async () => {
  const folder = join(scratchFolder(), 'traces');
  const faults = [];
  const storage = new TraceStorage(folder, (fault) => faults.push(fault));
  const open = opened();
  writeFileSync(folder, 'a file where the folder should be');
  storage.keep(open, true);
  await storage.flush();
  assert.equal(faults.length, 1);
  rmSync(folder);
  mkdirSync(folder);
  await storage.flush();
  assert.deepEqual(await storage.read(open.profile.id), open.trace);
});
