import assert from 'node:assert/strict';
import { test } from 'node:test';
import { measureText } from '../../../src/decoding/measure';
import { mean, range } from '../../../src/metrics/statistics';
import { run, tableKit, textOf } from '../../support/toy-model';

const [A, B, EOS] = [0, 1, 2];

/** Rows of P(A), P(B), P(EOS) after A, after B, and at the start, for which the prompt is an end token. */
function bigram(afterA, afterB, atStart) {
  return tableKit((ids) => [afterA, afterB, atStart][ids.at(-1)].map(Math.log));
}

test('two bigram models with one perplexity decode differently', async () => {
  const first = bigram([0.4, 0.1, 0.5], [0.3, 0.3, 0.4], [0.4, 0.6, 0]);
  const second = bigram([0.4, 0.1, 0.5], [0.6, 0.1, 0.3], [0.4, 0.3, 0.3]);
  for (const kit of [first, second]) {
    const logprobs = [];
    for (const opening of [A, B]) {
      for await (const { measurements } of measureText(kit, textOf([EOS, opening, A, EOS]), { from: 1 })) {
        logprobs.push(...measurements.map(({ logprob }) => logprob));
      }
    }
    assert.equal(Math.exp(-mean(logprobs)).toFixed(4), '2.2757');
  }
  assert.deepEqual((await run(first, 'greedy', [EOS])).ids, [B, EOS]);
  assert.deepEqual((await run(second, 'greedy', [EOS])).ids, [A, EOS]);
});

test('global converges to p(w) / Z over the unpruned strings, and the plain cut does not', async () => {
  const kit = bigram([0.35, 0.31, 0.34], [0.01, 0.09, 0.9], [0.5, 0.4, 0.1]);
  // Under top-k:2, with two tokens.
  const unpruned = { '0,0': 0.5 * 0.35, '0,2': 0.5 * 0.34, '1,1': 0.4 * 0.09, '1,2': 0.4 * 0.9 };
  const z = Object.values(unpruned).reduce((a, b) => a + b);
  const trials = 1500;
  const chiSquare = async (spec) => {
    const runs = range(trials).map((seed) => run(kit, spec, [EOS], { seed, maxTokens: 2, lens: false }));
    const texts = (await Promise.all(runs)).map(({ ids }) => ids.join());
    assert.ok(texts.every((text) => text in unpruned));
    return Object.entries(unpruned).reduce((total, [text, p]) => {
      const expected = (trials * p) / z;
      return total + (texts.filter((each) => each === text).length - expected) ** 2 / expected;
    }, 0);
  };
  // With 3 degrees of freedom, chance exceeds 16.3 once in a thousand.
  assert.ok((await chiSquare('top-k:2+global:6')) < 16.3);
  assert.ok((await chiSquare('top-k:2')) > 16.3);
});

test('exact finds a text that greedy misses, and says when its budget ran out', async () => {
  const kit = bigram([0.35, 0.31, 0.34], [0.01, 0.09, 0.9], [0.5, 0.4, 0.1]);
  assert.deepEqual((await run(kit, 'greedy', [EOS], { maxTokens: 3 })).ids, [A, A, A]);
  const found = await run(kit, 'exact', [EOS], { maxTokens: 3 });
  assert.deepEqual(
    [found.ids, found.finish, found.values.complete, found.notes],
    [[B, EOS], 'eos', true, undefined],
  );

  const cutShort = await run(kit, 'exact:1', [EOS], { maxTokens: 3 });
  assert.deepEqual([cutShort.ids, cutShort.values.complete], [[A, EOS], false]);
  assert.match(cutShort.notes[0], /budget of 1 steps ran out/);
});

test('self-terminating ends a greedy run at its bound, however unwilling the model', async () => {
  for (const ends of [[2], [1, 2]]) {
    const kit = tableKit(() => [0, -Infinity, -Infinity], ends);
    const { ids, finish } = await run(kit, 'self-terminating+greedy', [A], { maxTokens: 400, lens: false });
    assert.deepEqual([ids.length, finish], [277, 'eos']);
  }
});
