import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { ModelSlot } from '../../../src/engine/model-slot';

test('in any order of work, stops and faults, one value is loaded at a time and none is disposed in use', async () => {
  const job = fc.record({ key: fc.constantFrom('a', 'b', 'broken', 'clear'), stops: fc.boolean() });
  const property = fc.asyncProperty(fc.scheduler(), fc.array(job), async (scheduler, jobs) => {
    const slot = new ModelSlot();
    const pause = () => scheduler.schedule(Promise.resolve());
    const faults = [];
    let [loaded, users] = [0, 0];
    const loader = (key) => async () => {
      await pause();
      if (key === 'broken') throw new Error('broken');
      if (++loaded > 1) faults.push('two loaded');
      return {
        key,
        dispose: () => pause().then(() => void (loaded--, users > 0 && faults.push('disposed in use'))),
      };
    };
    const work = async ({ key }) => {
      users++;
      await pause();
      users--;
      return key;
    };
    const results = jobs.map(({ key, stops }) => {
      const controller = new AbortController();
      const { signal } = controller;
      if (stops) void pause().then(() => controller.abort());
      const done =
        key === 'clear'
          ? slot.clear(signal).then(() => key)
          : slot.use({ key, load: loader(key), signal }, work);
      return done.catch((error) => (stops && error.name === 'AbortError' ? key : error.message));
    });
    assert.deepEqual(
      await scheduler.waitFor(Promise.all(results)),
      jobs.map(({ key }) => key),
    );
    assert.deepEqual(faults, []);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});
