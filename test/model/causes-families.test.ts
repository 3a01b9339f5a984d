import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { attribute } from '../../src/causes/attribution';
import { sum } from '../../src/metrics/statistics';
import {
  assertAttributions,
  assertEdits,
  assertNear,
  assertPatching,
  investigating,
} from '../support/causes';
import { copyOf } from '../support/fit-jobs';
import { assertText, FAMILIES, familyFolder, FIXTURES, readFixture } from '../support/lens';
import { openModel } from '../support/models';

for (const family of FAMILIES) {
  test(`${family} matches PyTorch hooks`, async (t) => {
    const expected = readFixture('causes', 'families', `${family}.json`);
    const pair = await openModel(familyFolder(family));
    t.after(() => pair.model.dispose());
    await t.test('in attribution', () => assertAttributions(pair, expected));
    await t.test('under ablation and steering', () => assertEdits(pair, expected));
    await t.test('in patching', () => assertPatching(pair, expected));
    await t.test('and afterwards gives its plain numbers from the same cache', () =>
      assertText(pair.model, readFixture('families', family, 'expected.json').texts[0], true),
    );
  });
}

test("a head's share includes what a LoRA adds to the output projection", async (t) => {
  const folder = copyOf(join(FIXTURES, 'fitting', 'llama-lora'), 'adapter_config.json', {
    base_model_name_or_path: familyFolder('llama'),
  });
  const pair = await openModel(folder);
  t.after(() => pair.model.dispose());
  const expected = readFixture('causes', 'llama-lora.json');
  await assertAttributions(pair, expected);
  await assertEdits(pair, expected);
});

test('at int8 the parts still sum to the difference, and are near those at fp32', async (t) => {
  const { ids, attributions } = readFixture('causes', 'families', 'qwen2.json');
  const pair = await openModel(familyFolder('qwen2'), { precision: 'int8' });
  t.after(() => pair.model.dispose());
  const found = await attribute(investigating(pair), { ids, rival: attributions[0].against });
  assertNear(sum([...found.heads.flat(), ...found.mlps, found.rest]), found.difference, 'the sum', 1e-9);
  assertNear(found.heads, attributions[0].heads, 'heads', 0.1);
  assert.ok(Math.abs(found.restParts.rounding) < 0.05);
});
