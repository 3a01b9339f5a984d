import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { prefixesOf } from '../../../src/decoding/prefix';
import { Tree } from '../../../src/model/cache/tree';

const nameOf = (entry) => (entry ? `${nameOf(entry.parent)}${entry.token}` : '');
const text = fc.array(fc.integer({ min: 0, max: 2 }), { minLength: 1, maxLength: 6 });
const round = fc.record({ texts: fc.array(text, { minLength: 1, maxLength: 3 }), aborted: fc.boolean() });

test('through any rounds, a pass is fed exactly its ancestors, and the cache stays within its limit', () => {
  let evictions = 0;
  const property = fc.property(fc.array(round, { maxLength: 40, size: 'max' }), (rounds) => {
    const slots = ['zeros'];
    const store = {
      swap: (a, b) => ([slots[a], slots[b]] = [slots[b], slots[a]]),
      truncate: (size) => (evictions++, (slots.length = size)),
    };
    const tree = new Tree(store, 10);
    const prefixes = new Map();
    for (const { texts, aborted } of rounds) {
      for (const ids of texts) if (!prefixes.has(`${ids}`)) prefixes.set(`${ids}`, prefixesOf(ids).at(-1));
      const entries = texts.map((ids) => tree.entryOf(prefixes.get(`${ids}`)));
      assert.deepEqual(
        entries.map(nameOf),
        texts.map((ids) => ids.join('')),
      );
      const rows = tree
        .lineage(entries)
        .filter(({ states }) => !states)
        .slice(0, aborted ? 2 : undefined);
      const { past } = tree.place(rows);
      const columns = [...slots.slice(0, past), ...rows.map(nameOf)];
      const lineage = tree.lineage(rows);
      assert.equal(columns.length, lineage.length + 1);
      for (const entry of lineage) assert.equal(columns[entry.column], nameOf(entry));
      for (const row of rows) {
        assert.ok(!slots.includes(nameOf(row)), 'a cached token was run again');
        slots.push(nameOf(row));
        tree.settle(row, []);
      }
      tree.tidy();
      assert.equal(slots[0], 'zeros');
      assert.ok(slots.length - 1 <= 1.5 * 3 * 6);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  assert.ok(evictions > 50);
});
