import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { Throttle } from '../../../src/extension/throttle';

/** A throttle whose every call stays unanswered until the test settles it. */
function slowReceiver(t) {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const calls = [];
  const throttle = new Throttle(10, () => new Promise((resolve, reject) => calls.push({ resolve, reject })));
  const wait = async () => {
    await turn();
    t.mock.timers.tick(10);
  };
  return { calls, throttle, wait };
}

test('a burst of requests runs the action once, a fixed time after the first', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const action = t.mock.fn();
  const throttle = new Throttle(10, action);
  throttle.request();
  t.mock.timers.tick(9);
  throttle.request();
  assert.equal(action.mock.callCount(), 0);
  t.mock.timers.tick(1);
  assert.equal(action.mock.callCount(), 1);
  t.mock.timers.tick(100);
  assert.equal(action.mock.callCount(), 1);
});

for (const outcome of ['resolve', 'reject']) {
  test(`requests made while a call is unanswered become one call after it: ${outcome}`, async (t) => {
    const { calls, throttle, wait } = slowReceiver(t);
    for (let count = 0; count < 20; count++) {
      throttle.request();
      await wait();
    }
    assert.equal(calls.length, 1);
    calls[0][outcome]();
    await wait();
    assert.equal(calls.length, 2);
    calls[1][outcome]();
    await wait();
    assert.equal(calls.length, 2);
  });
}

test('runNow passes an unanswered call, whose late answer then counts for nothing', async (t) => {
  const { calls, throttle, wait } = slowReceiver(t);
  throttle.runNow();
  throttle.runNow();
  throttle.request();
  calls[0].resolve();
  await wait();
  assert.equal(calls.length, 2);
  calls[1].resolve();
  await wait();
  assert.equal(calls.length, 3);
});

test('an answer that comes after disposal runs nothing', async (t) => {
  const { calls, throttle, wait } = slowReceiver(t);
  throttle.runNow();
  throttle.request();
  throttle.dispose();
  calls[0].resolve();
  await wait();
  assert.equal(calls.length, 1);
});
