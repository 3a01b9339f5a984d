import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Runner } from '../../src/engine/runner';
import { attempt, generation, redecoding } from '../support/jobs';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

test('200 generations and re-decodes in a row leave nothing behind', async (t) => {
  const runner = new Runner();
  t.after(() => runner.run('unloadModel', null));
  // The texts repeat, so that the model's cache, which has a limit of its own, does not grow.
  const heapAfter = async (rounds) => {
    for (let round = 0; round < rounds; round++) {
      const { trace } = await attempt(
        runner,
        'generate',
        generation({ prompt: `${round % 10};`.repeat(30), maxTokens: 2 }),
      );
      const { error } = await attempt(runner, 'redecode', redecoding(trace, [30, 31], ['sample']), {
        base: trace,
      });
      assert.ifError(error);
    }
    collectGarbage();
    return process.memoryUsage().heapUsed;
  };
  const before = await heapAfter(30);
  const growth = (await heapAfter(100)) - before;
  // The traces of these runs come to over 10 MB.
  assert.ok(growth < 3e6, `the heap grew by ${growth} bytes`);
});
