// Against Transformers, entmax and the code of contrastive decoding's authors, on real GPT-2:
// test/reference/decoding_{transformers,legacy,stop,contrastive}.py.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createStrategy } from '../../src/decoding/strategy';
import { teacherForce } from '../../src/decoding/teacher-forced';
import { sum } from '../../src/metrics/statistics';
import { openModel } from '../support/models';
import { GPT2, missingModel, skipBecause } from '../support/needs';
import { decodingFixture, run, textOf } from '../support/toy-model';

const [current, legacy, stops, contrastive] = ['transformers', 'legacy', 'stop-strings', 'contrastive'].map(
  decodingFixture,
);

test('strategies on gpt2', async (t) => {
  if (skipBecause(t, await missingModel(GPT2))) return;
  const kit = await openModel(GPT2);
  t.after(() => kit.model.dispose());
  const encode = (text) => kit.tokenizer.encode(text).map(({ id }) => id);

  for (const [spec, steps] of Object.entries(current.chains)) {
    await t.test(`${spec} keeps the reference's tokens, with its probabilities`, async () => {
      const { ids, promptLength } = current;
      const kept = [];
      for await (const { final } of teacherForce(await createStrategy(spec, kit), {
        text: textOf(ids),
        promptLength,
      })) {
        const { doubtful, top } = steps[kept.length];
        const sure = final.ids.filter((id) => !doubtful.includes(id));
        kept.push({ count: sure.length, idSum: sum(sure) });
        for (const [id, p] of top) {
          assert.ok(Math.abs(final.probability(id) - p) < 5e-4, `${id}: ${final.probability(id)}, not ${p}`);
        }
      }
      assert.deepEqual(
        kept,
        steps.map(({ sure }) => sure),
      );
    });
  }

  const ownAmateur = { ...kit, openModel: async () => kit };
  const generations = [...current.generations, ...legacy.generations, ...contrastive.generations];
  for (const spec of new Set(generations.map(({ spec }) => spec))) {
    await t.test(`${spec} writes what the reference writes`, async () => {
      const cases = generations.filter((each) => each.spec === spec);
      const runs = cases.map(({ prompt, maxTokens }) =>
        run(ownAmateur, spec, encode(prompt), { maxTokens, lens: false }),
      );
      assert.deepEqual(
        (await Promise.all(runs)).map(({ ids }) => ids),
        cases.map(({ ids }) => ids),
      );
    });
  }

  await t.test('stop strings end a run where those of Transformers do', async () => {
    const { cases, maxTokens } = stops;
    const written = cases.map(async ({ name, prompt, stop, ids }) => {
      const runs = Object.keys(ids).map(async (spec) => [
        spec,
        (await run(kit, spec, encode(prompt), { stop, maxTokens, lens: false })).ids,
      ]);
      return { name, prompt, stop, ids: Object.fromEntries(await Promise.all(runs)) };
    });
    assert.deepEqual(await Promise.all(written), cases);
  });

  const prompt = encode('The lighthouse keeper kept two logs.');
  for (const spec of ['top-p:0.9', 'led', 'guard:variant=released']) {
    await t.test(
      `${spec} re-decodes a span the same with its own seed, and otherwise with another`,
      async () => {
        const { ids } = await run(kit, spec, prompt, { seed: 3, maxTokens: 22 });
        const kept = [...prompt, ...ids.slice(0, 10)];
        const [same, other] = await Promise.all(
          [3, 4].map((seed) => run(kit, spec, kept, { seed, promptLength: prompt.length, maxTokens: 10 })),
        );
        assert.deepEqual(same.ids, ids.slice(10, 20));
        assert.notDeepEqual(other.ids, same.ids);
      },
    );
  }

  await t.test('confident:probability=0 equals greedy, and confident takes the valley', async () => {
    const specs = ['greedy', 'confident:probability=0', 'confident'];
    const [greedy, never, always] = await Promise.all(
      specs.map((spec) => run(kit, spec, prompt, { maxTokens: 16 })),
    );
    assert.deepEqual(never.ids, greedy.ids);
    assert.notDeepEqual(always.ids, greedy.ids);
    for (const { id, valley, layers, decision } of always.tokens) {
      assert.deepEqual([decision.layer, id], [valley, layers.topIds[valley - 1][0]]);
    }
  });

  await t.test('a seed gives the same tokens with a cold and a warm cache', async () => {
    const fresh = encode('Nobody had opened this door since');
    const cold = await run(kit, 'sample', fresh, { seed: 11 });
    assert.deepEqual((await run(kit, 'sample', fresh, { seed: 11 })).ids, cold.ids);
  });
});
