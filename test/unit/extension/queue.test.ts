import assert from 'node:assert/strict';
import Module from 'node:module';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';

test('work may start beside a text whose layers are still coming, unless it needs the engine to itself', async (t) => {
  const busy: boolean[] = [];
  const vscode = {
    EventEmitter: class {
      fire() {}
    },
    commands: { executeCommand: (_command, _key, value) => busy.push(value) },
  };
  const load = Module._load;
  t.mock.method(Module, '_load', (name, ...rest) => (name === 'vscode' ? vscode : load(name, ...rest)));
  const { JobQueue } = await import('../../../src/extension/engine/queue');
  const queue = new JobQueue('', undefined, undefined);
  t.mock.method(queue, 'currentEngine', () => ({}));

  const started = new Map();
  const work = (name: string) => (turn) => new Promise((end) => started.set(name, { turn, end }));
  const after = async (action: () => void) => {
    action();
    await nextTurn();
    return [[...started.keys()].join(), queue.activity];
  };
  const results = [
    queue.enqueueBeside('Generating', work('reply')),
    queue.enqueueBeside('Re-decoding', work('branch')),
    queue.enqueue('Fitting', work('fit')),
  ];
  assert.deepEqual(await after(() => {}), ['reply', 'Generating']);
  const reply = started.get('reply');
  assert.deepEqual(await after(() => reply.turn.stepAside()), ['reply,branch', 'Re-decoding']);
  assert.deepEqual(await after(() => reply.turn.report('Measuring')), ['reply,branch', 'Re-decoding']);
  assert.deepEqual(await after(() => started.get('branch').end()), ['reply,branch', null]);
  assert.deepEqual(busy, [true]);

  const stopped = queue.stop();
  assert.ok(reply.turn.signal.aborted);
  reply.end();
  await assert.rejects(results[2], { name: 'AbortError' });
  await stopped;
  assert.deepEqual([started.size, busy], [2, [true, false]]);
});
