import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { Pacer } from '../../../src/extension/pacer';
import { Throttle } from '../../../src/extension/throttle';

/** Streams for ten seconds of a made-up clock into views that each take so long to answer, or never do. */
async function stream(t, answerTimes: number[]) {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const pacer = new Pacer(() => 8);
  const views = answerTimes.map((milliseconds) => {
    const view = { updates: 0, unanswered: 0, mostUnanswered: 0 };
    const throttle = new Throttle(25, async () => {
      view.updates++;
      view.mostUnanswered = Math.max(view.mostUnanswered, ++view.unanswered);
      await new Promise((resolve) => milliseconds < Infinity && setTimeout(resolve, milliseconds));
      view.unanswered--;
    });
    return { view, throttle };
  });
  for (let time = 0; time < 10_000; time += 5) {
    for (const { throttle } of views) pacer.request(throttle);
    t.mock.timers.tick(5);
    await turn();
    await turn();
  }
  t.mock.timers.reset();
  return views.map(({ view }) => view);
}

test('a slower window gets fewer updates, and spends about the same share of its time on them', async (t) => {
  for (const milliseconds of [10, 100]) {
    const [{ updates }] = await stream(t, [milliseconds]);
    const share = (updates * milliseconds) / 10_000;
    assert.ok(share > 0.09 && share < 0.13, `${updates} updates of ${milliseconds} ms`);
  }
});

test('a view that does not answer gets no further update, and holds up no other', async (t) => {
  const [hidden, shown] = await stream(t, [Infinity, 10]);
  assert.equal(hidden.updates, 1);
  assert.ok(shown.updates > 40, `${shown.updates} updates`);
  const [slow] = await stream(t, [4000]);
  assert.deepEqual([slow.updates, slow.mostUnanswered], [3, 1]);
});
