import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseFit } from '../../../src/formats/fit';
import { FIT_SETTINGS, OBJECTIVES, resolveFitSettings } from '../../../src/formats/fit-settings';
import { schedule } from '../../../src/training/adam';
import { splitTexts } from '../../../src/training/corpus';
import { shuffledBatches } from '../../../src/training/random';
import { inputError } from '../../support/scratch';

const SEEDED = { seed: 1, numRuns: 100 };

test('wrong settings are refused by name', () => {
  for (const [plan, message] of [
    [{ kind: 'lens', objective: 'tldr' }, /one objective/],
    [{ kind: 'lens', settings: { width: 8 } }, /A lens has no setting width/],
    [{ objective: 'constructor' }, /no objective "constructor"/],
    [{ objective: 'likelihood', settings: { gamma: 2 } }, /likelihood has no setting gamma/],
    [{ settings: { steps: 1.5 } }, /steps must be a whole number/],
    [{ settings: { learningRate: NaN } }, /learningRate must be a number/],
    [{ objective: 'implicit-unlikelihood', settings: { policyShare: 0.8 } }, /more than 1/],
  ])
    assert.throws(() => resolveFitSettings({ kind: 'adapter', ...plan }), inputError(message));
});

test('the split puts each text on one side, and some on both', () => {
  const texts = fc.array(fc.integer({ min: 0, max: 30 }).map(String)).map((some) => [...some, 'a', 'b', ' ']);
  const property = fc.property(
    texts,
    fc.double({ min: 0.001, max: 0.9, noNaN: true }),
    fc.nat(),
    (all, share, seed) => {
      const { training, heldOut } = splitTexts(all, share, seed);
      assert.ok(training.length > 0 && heldOut.length > 0);
      assert.deepEqual([...training, ...heldOut, ' '].sort(), [...new Set(all)].sort());
    },
  );
  fc.assert(property, SEEDED);
});

test('a pass deals every item once, and a batch does not depend on those asked for before', () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 20 }),
    fc.integer({ min: 1, max: 9 }),
    fc.nat(),
    (count, size, seed) => {
      const items = [...Array(count).keys()];
      const deal = shuffledBatches(items, size, seed, 'test');
      const batches = items.map((batch) => deal(batch));
      assert.deepEqual(
        batches
          .flat()
          .slice(-count)
          .sort((a, b) => a - b),
        items,
      );
      assert.deepEqual(shuffledBatches(items, size, seed, 'test')(count - 1), batches.at(-1));
    },
  );
  fc.assert(property, SEEDED);
});

test('the learning rate reaches its peak, and is never 0', () => {
  for (const steps of [1, 2, 19, 160]) {
    const shares = Array.from({ length: steps }, (_, index) => schedule(index + 1, steps));
    assert.ok(Math.max(...shares) === 1 && Math.min(...shares) > 0);
  }
});

test('a damaged fit.json is read or refused in one line', () => {
  const text = readFileSync('test/fixtures/formats/v1.adapter/fit.json', 'utf8');
  const property = fc.property(
    fc.nat(text.length),
    fc.nat(12),
    fc.string({ maxLength: 3 }),
    (at, cut, added) => {
      try {
        assert.equal(parseFit(text.slice(0, at) + added + text.slice(at + cut)).version, 1);
      } catch (error) {
        inputError(/fit/)(error);
      }
    },
  );
  fc.assert(property, SEEDED);
});

test('every objective and setting is in the manual', () => {
  const manual = readFileSync('docs/fitting.md', 'utf8');
  const flags = Object.keys(FIT_SETTINGS).map((name) => `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`);
  assert.deepEqual(
    [...Object.keys(OBJECTIVES), ...flags].filter((name) => !manual.includes(`\`${name}\``)),
    [],
  );
});
