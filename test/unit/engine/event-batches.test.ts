import assert from 'node:assert/strict';
import { test } from 'node:test';
import { eventBatcher } from '../../../src/engine/event-batches';

const traced = (type: string, index: number) => ({ type: 'trace', event: { type, index } });

function batcherOf(t) {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const sent = [];
  return { sent, batcher: eventBatcher((events) => sent.push(events.map(({ event }) => event.index))) };
}

test('tokens that closely follow others are sent together, and one after a pause at once', (t) => {
  const { sent, batcher } = batcherOf(t);
  for (const index of [0, 1, 2]) batcher.add(traced('tokens', index));
  assert.deepEqual(sent, [[0]]);
  t.mock.timers.runAll();
  assert.deepEqual(sent, [[0], [1, 2]]);
  t.mock.timers.runAll();
  batcher.add(traced('tokens', 3));
  assert.deepEqual(sent, [[0], [1, 2], [3]]);
});

test('any other event, and the end of a job, take the waiting tokens with them', (t) => {
  const { sent, batcher } = batcherOf(t);
  ['tokens', 'tokens', 'finish', 'tokens'].forEach((type, index) => batcher.add(traced(type, index)));
  batcher.flush();
  t.mock.timers.runAll();
  assert.deepEqual(sent, [[0], [1, 2], [3]]);
});
