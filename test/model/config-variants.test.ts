// However a checkpoint spells its settings, it gives Transformers' numbers or is refused.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { prefixesOf } from '../../src/decoding/prefix';
import { readSafetensors } from '../../src/model/checkpoint/safetensors';
import { copyFamily, renameTensors } from '../support/checkpoint';
import { assertText, familyFolder, readFixture } from '../support/lens';
import { openModel } from '../support/models';
import { inputError, scratchFolder, setEnvironment } from '../support/scratch';

const { variants, saveModel } = readFixture('config-variants.json');
const textOf = (family) => readFixture('families', family, 'expected.json').texts[0];

/** Those that Transformers runs and we do not: attention in both directions, and keys that its versions read differently. */
const REFUSED = {
  'llama {"is_causal":false}': /is_causal/,
  'gemma3 {"rope_scaling":{"type":"linear","factor":4}}': /Rename it to "rope_type"/,
  'gemma4-moe {"use_bidirectional_attention":"all"}': /use_bidirectional_attention/,
  'olmo3 {"rope_theta":500}': /versions of Transformers apply differently/,
};

async function open(t, folder, options?) {
  const { model } = await openModel(folder, options);
  t.after(() => model.dispose());
  return model;
}

function logprobsOf(model, ids): Promise<number[]> {
  const logprobAfter = async (prefix) => {
    const [lensOutput] = (await model.predict({ prefix, lensRequests: [{ layer: model.layers }] }))
      .lensOutputs;
    return lensOutput.logitOf(ids[prefix.position + 1]) - lensOutput.logSumExp;
  };
  return Promise.all(prefixesOf(ids.slice(0, -1)).map(logprobAfter));
}

for (const { family, change, logprob } of variants) {
  const name = `${family} ${JSON.stringify(change)}`;
  const refusal = logprob ? REFUSED[name] : /does not implement/;
  test(`${name} ${refusal ? 'is refused' : 'matches Transformers'}`, async (t) => {
    const keys = Object.entries(change).map(([key, value]) => [key, value === 'absent' ? undefined : value]);
    const opening = open(t, copyFamily(t, family, Object.fromEntries(keys)));
    if (refusal) return assert.rejects(opening, inputError(refusal));
    const ours = await logprobsOf(await opening, textOf(family).ids.slice(0, logprob.length + 1));
    const gap = Math.max(...logprob.map((expected, at) => Math.abs(ours[at] - expected)));
    assert.ok(gap <= 2e-3, `off by ${gap} nats`);
  });
}

/** As `save_model` leaves it. GPT-2 is published without its classes' prefix. */
async function withOnlyHead(t, family, changes = {}) {
  const folder = copyFamily(t, family, changes);
  const [[dropped, kept]] = Object.entries<string>(saveModel[family]);
  const stored = [...(await readSafetensors(`${folder}/model.safetensors`)).keys()];
  renameTensors(folder, { [stored.find((name) => dropped.endsWith(name))]: kept });
  return folder;
}

for (const family of Object.keys(saveModel)) {
  test(`${family} with its tied weights stored as lm_head.weight matches Transformers`, async (t) =>
    assertText(await open(t, await withOnlyHead(t, family)), textOf(family), true));
}

test('tied weights give the same int8 numbers under either name', async (t) => {
  setEnvironment(t, { DECODE_LENS_CACHE: scratchFolder() });
  const read = async (folder) =>
    logprobsOf(await open(t, folder, { precision: 'int8' }), textOf('llama').ids);
  assert.deepEqual(await read(await withOnlyHead(t, 'llama')), await read(copyFamily(t, 'llama')));
});

test('a head that is not tied does not stand in for the embeddings', async (t) => {
  const folder = await withOnlyHead(t, 'llama', { tie_word_embeddings: false });
  await assert.rejects(openModel(folder), inputError(/lack embed_tokens\.weight/));
});

test("with LongRoPE, Phi-3's context ends where the long factors would begin", async (t) => {
  assert.equal((await open(t, familyFolder('phi3'))).context, 256);
  assert.equal((await open(t, copyFamily(t, 'phi3', { rope_scaling: null }))).context, 1024);
});
