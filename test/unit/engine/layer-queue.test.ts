// The clock here counts the rows that the LM head has multiplied, so no test depends on time.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LayerQueue } from '../../../src/engine/layer-queue';
import { TextFirst } from '../../../src/engine/text-first';
import { UnmeasuredTokens } from '../../../src/engine/unmeasured';
import { ViewedTokens } from '../../../src/engine/viewed-tokens';
import { run, toyKit } from '../../support/toy-model';

/** What a step costs beside its rows. */
const DECODER = 4;

async function write(maxTokens: number, inView?: ViewedTokens) {
  const kit = toyKit({ ends: false, thinks: false });
  const { predict } = kit.model;
  let rows = 0;
  kit.model.predict = (query, signal) => ((rows += query.lensRequests.length), predict(query, signal));
  const now = () => rows + DECODER * kit.model.passes.length;
  const textFirst = new TextFirst({ isCheap: () => false, now });
  const measured: number[] = [];
  const unmeasured = new UnmeasuredTokens('r1', kit.model, true, (start, tokens) =>
    tokens.forEach((_, at) => measured.push(start + at)),
  );
  const place = new LayerQueue(textFirst, { inView }).enter(unmeasured);
  await run({ ...kit, model: textFirst.paced(kit.model) }, 'sample', [1], {
    maxTokens,
    lens: false,
    onToken(token, context) {
      unmeasured.add({ position: context.position + 1, token, context: () => context });
      textFirst.countToken();
    },
  });
  const [time, early] = [now(), [...measured]];
  await place.drain();
  place.leave();
  return { time, early, measured, passes: kit.model.passes };
}

test('a long text gets some layers while it is written, for under a tenth of its time, in passes of their own', async () => {
  const [alone, viewed] = [await write(400), await write(400, new ViewedTokens())];
  assert.deepEqual(alone.early, []);
  assert.deepEqual(viewed.early.slice(0, 10), [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  assert.ok(viewed.time < 1.1 * alone.time, `${viewed.time} against ${alone.time}`);
  assert.deepEqual(viewed.measured, alone.measured);
  assert.equal(viewed.measured.length, 400);
  for (const pass of viewed.passes)
    assert.equal(new Set(pass.map(({ lensRequests }) => lensRequests.length)).size, 1);
});

test('visible tokens go first, and a long selection costs the text no more than they do', async () => {
  const span = { run: 'r1', start: 100, end: 1e9 };
  const { time } = await write(400);
  for (const inView of [
    { selected: [], visible: [span] },
    { selected: [span], visible: [] },
  ]) {
    const viewed = await write(400, new ViewedTokens(inView));
    assert.equal(viewed.early[0], 100);
    assert.equal(viewed.measured.at(-1), 99);
    assert.ok(viewed.time < 1.1 * time);
  }
});
