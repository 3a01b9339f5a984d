import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Graph } from '../../src/model/graph/builder';
import { ONE_DISPATCH_SORT, topOverBlocks } from '../../src/model/graph/top-logits';
import { openSession } from '../../src/model/runtime/session';
import { findSoftwareVulkan, skipBecause } from '../support/needs';

const COUNT = 10;
const driver = findSoftwareVulkan();
if (driver) process.env.VK_ICD_FILENAMES = driver;

/** A level row with a few peaks of a few heights, so that nearly every choice is a tie. */
const peaks = fc.array(
  fc.record({
    // Some fall in the last block, which may be short.
    place: fc.oneof(fc.nat(), fc.integer({ min: -150, max: -1 })),
    length: fc.integer({ min: 1, max: 4 }),
    height: fc.integer({ min: -2, max: 4 }),
  }),
  { maxLength: 30, size: 'max' },
);

function rowOf(columns: number, raised): Float32Array {
  const row = new Float32Array(columns).fill(-5);
  for (const { place, length, height } of raised) {
    const first = (place + columns) % columns;
    row.fill(-5 + height, first, first + length);
  }
  return row;
}

function sortedIds(row: Float32Array): number[] {
  const ids = [];
  while (ids.length < COUNT) {
    let best = -1;
    for (let id = 0; id < row.length; id++)
      if ((best < 0 || row[id] > row[best]) && !ids.includes(id)) best = id;
    ids.push(best);
  }
  return ids;
}

async function assertTop(provider, columns: number, cases) {
  const graph = new Graph();
  const [logits, ids] = topOverBlocks(
    graph,
    graph.input('rows', 'float32', ['rows', columns]),
    columns,
    COUNT,
  );
  graph.output('logits', logits);
  graph.output('ids', ids);
  const rows = cases.map((raised) => rowOf(columns, raised));
  const data = new Float32Array(rows.length * columns);
  rows.forEach((row, index) => data.set(row, index * columns));
  const session = await openSession(graph, { provider, threads: 1 });
  const outputs = await session
    .run({ rows: { data, dims: [rows.length, columns] } })
    .finally(() => session.release());
  const expected = rows.map(sortedIds);
  assert.deepEqual([...outputs.ids.data], expected.flat());
  assert.deepEqual(
    [...outputs.logits.data],
    expected.flatMap((own, index) => own.map((id) => rows[index][id])),
  );
}

test('the top over blocks is the top of the whole row, with ties to the lower id', async () => {
  const columns = fc.oneof(
    fc.integer({ min: ONE_DISPATCH_SORT + 1, max: 6000 }),
    fc.constantFrom(49_152, 50_257, 262_208, 500_001),
  );
  await fc.assert(
    fc.asyncProperty(columns, fc.array(peaks, { minLength: 1, maxLength: 3 }), (width, cases) =>
      assertTop('cpu', width, cases),
    ),
    { seed: 1, numRuns: 30 },
  );
});

test('WebGPU breaks the ties in the same way', async (t) => {
  if (skipBecause(t, driver ? undefined : "Chromium's software Vulkan driver was not found")) return;
  await assertTop('webgpu', 262_208, [[], ...fc.sample(peaks, { seed: 1, numRuns: 3 })]);
});
