import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { appendSegments, prefixesOf } from '../../../src/decoding/prefix';
import { PrefixCache } from '../../../src/model/kv-cache/prefix-cache';

const nameOf = (node) => (node ? `${nameOf(node.parent)}${node.token}` : '');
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
    const prefixCache = new PrefixCache(store, 10);
    const prefixes = new Map();
    for (const { texts, aborted } of rounds) {
      for (const ids of texts) if (!prefixes.has(`${ids}`)) prefixes.set(`${ids}`, prefixesOf(ids).at(-1));
      const nodes = texts.map((ids) => prefixCache.nodeOf(prefixes.get(`${ids}`)));
      assert.deepEqual(
        nodes.map(nameOf),
        texts.map((ids) => ids.join('')),
      );
      const rows = prefixCache
        .lineage(nodes)
        .filter(({ states }) => !states)
        .slice(0, aborted ? 2 : undefined);
      const { past } = prefixCache.place(rows);
      const columns = [...slots.slice(0, past), ...rows.map(nameOf)];
      const lineage = prefixCache.lineage(rows);
      assert.equal(columns.length, lineage.length + 1);
      for (const node of lineage) assert.equal(columns[node.column], nameOf(node));
      for (const row of rows) {
        assert.ok(!slots.includes(nameOf(row)), 'a cached token was run again');
        slots.push(nameOf(row));
        prefixCache.commit(row, []);
      }
      prefixCache.evict();
      assert.equal(slots[0], 'zeros');
      assert.ok(slots.length - 1 <= 1.5 * 3 * 6);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  assert.ok(evictions > 50);
});

test('a soft token is found again by its content, and is not taken for a token or for another mixture', () => {
  const prefixCache = new PrefixCache({ swap() {}, truncate() {} }, 10);
  const nodeOf = (weights?) => {
    const soft = { id: 8, softToken: weights && { ids: [8, 9], weights } };
    return prefixCache.nodeOf(appendSegments(null, [{ role: 'assistant', tokens: [{ id: 1 }, soft] }]));
  };
  assert.equal(nodeOf([0.75, 0.25]), nodeOf([0.75, 0.25]));
  assert.equal(new Set([nodeOf(), nodeOf([0.75, 0.25]), nodeOf([0.7, 0.3])]).size, 3);
});
