import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { namesGguf } from '../../../src/common/gguf-names';
import {
  hasChatTemplate,
  listLocalModels,
  planCheckpoint,
  resolveCheckpoint,
} from '../../../src/model/checkpoint/resolve';
import { describeModel } from '../../../src/model/families';
import { repositoryFolder } from '../../../src/model/hub/cache';
import { withHub } from '../../../src/model/hub/download';
import { parseGgufName, printHubName } from '../../../src/model/hub/name';
import { findQuant, findQuants } from '../../../src/model/hub/quants';
import { describeFile, fetchRange } from '../../../src/model/hub/repository';
import { eventually } from '../../editor/support/eventually';
import { ggufBytes, respelled, SPLIT_ENDINGS } from '../../support/installed-ggufs';
import { COMMIT, REPOSITORY, startHub } from '../../support/mock-hub';
import { inputError, scratchFolder, setEnvironment } from '../../support/scratch';

const OPTIONS = { checkConfig: describeModel };
const [MEDIUM, FILE] = [`${REPOSITORY}:Q4_K_M`, 'Tiny-Q4_K_M.gguf'];

/** Its first file is longer than the first range that is asked for. */
async function startGgufHub(t) {
  const hub = await startHub(t, scratchFolder());
  hub.files.set(FILE, Buffer.concat([ggufBytes('qwen3'), Buffer.alloc(1 << 21)]));
  hub.files.set('Tiny-Q8_0.gguf', ggufBytes('gpt2'));
  hub.files.set('mmproj-Tiny-Q8_0.gguf', ggufBytes('llama'));
  hub.files.set('config.json', Buffer.from('{}'));
  for (const ending of SPLIT_ENDINGS)
    hub.files.set(`F16 parts/Tiny-F16${ending}.gguf`, ggufBytes(`split${ending}`));
  setEnvironment(t, { DECODE_LENS_CACHE: scratchFolder() });
  return hub;
}

const rangesOf = (hub) => hub.requests.filter(({ host }) => host === 'storage').map(({ range }) => range);
const cachedIds = async () =>
  (await listLocalModels(describeModel)).flatMap(({ id, source }) => (source ? id : []));

test('a QUANT names one model, as publishers name their files', () => {
  const files = {
    Q4_K_M: 'Model-7B-Q4_K_M.gguf',
    q4_k_s: 'model.Q4_K_S.gguf',
    Q4_0: 'gemma-it_q4_0.gguf',
    Q4_0_4_8: 'Model-Q4_0_4_8.gguf',
    IQ4_XS: 'Model.i1-IQ4_XS.gguf',
    Q5_K_M: 'Model-Q5_K_M-imatrix.gguf',
    BF16: 'BF16/Model-00001-of-00002.gguf',
    MXFP4: 'gpt-oss-mxfp4.gguf',
    'UD-Q4_K_XL': 'Model-UD-Q4_K_XL.gguf',
    Q3_K_XL: 'Model-UD-Q3_K_XL.gguf',
    Q6_K: 'model-q6_k.gguf',
    'Model-Mini.gguf': 'Model-Mini.gguf',
    'b-Q2_K.gguf': 'b-Q2_K.gguf',
  };
  const others =
    `BF16/Model-00002-of-00002.gguf model-q6_k-00001-of-00002.gguf model-q6_k-00002-of-00002.gguf a-Q2_K.gguf
    mmproj-F16.gguf Model.mmproj-Q8_0.gguf mtp-Model-Q8_0.gguf imatrix.gguf Model-Q5_0-00001-of-00002.gguf
    ../Model-Q5_1.gguf /Model-Q5_1.gguf a\\Model-Q5_1.gguf README.md`.split(/\s+/);
  const names = [...Object.values(files), ...others];
  const check = (shuffled: string[]) => {
    for (const [quant, file] of Object.entries(files))
      assert.equal(findQuant(shuffled, quant)?.files[0], file, quant);
    for (const quant of 'Q4_K Q4 K_M Q4_XS F16 Q8_0 Q5_0 Q5_1 Q2_K Mini'.split(' '))
      assert.equal(findQuant(shuffled, quant), undefined, quant);
    for (const quant of findQuants(shuffled)) {
      const id = printHubName({ repository: 'a/b', revision: 'v1', quant: quant.name });
      assert.deepEqual(findQuant(shuffled, parseGgufName(id)!.quant), quant);
    }
  };
  fc.assert(fc.property(fc.shuffledSubarray(names, { minLength: names.length }), check), {
    seed: 1,
    numRuns: 10,
  });
  assert.equal(findQuants(names).length, Object.keys(files).length + 1);

  assert.deepEqual(parseGgufName('hf.co/a/b:Q4_0'), { repository: 'a/b', revision: 'main', quant: 'Q4_0' });
  for (const id of ['a/b', 'a/b@v1', 'builtin:sums', './a:b', 'C:/a/b', 'https://huggingface.co/a/b'])
    assert.equal(namesGguf(id), false, id);
});

test('a plan reads only the header, and a download is then used offline', async (t) => {
  const hub = await startGgufHub(t);
  const size = hub.files.get(FILE)!.length;
  const plan = await planCheckpoint(MEDIUM, OPTIONS);
  assert.deepEqual([plan.downloadBytes, plan.weightBytes], [size, size]);
  assert.deepEqual(rangesOf(hub), ['bytes=0-1048575']);
  assert.deepEqual(
    [await hasChatTemplate(MEDIUM), await hasChatTemplate(`${REPOSITORY}:Q8_0`)],
    [true, false],
  );
  assert.equal(existsSync(repositoryFolder(REPOSITORY)), false);

  const { reader, revision } = await resolveCheckpoint(MEDIUM, OPTIONS);
  assert.equal(reader.path, join(repositoryFolder(REPOSITORY), 'snapshots', COMMIT, FILE));
  assert.ok(readFileSync(reader.path).equals(hub.files.get(FILE)!));
  const split = await resolveCheckpoint(`${REPOSITORY}:f16`, OPTIONS);
  (await split.reader.openWeights()).weights.close();
  assert.notEqual(split.revision, revision);
  assert.ok(!hub.requests.some(({ url }) => url.includes('mmproj')));

  hub.requests.length = 0;
  for (const id of [MEDIUM, `${REPOSITORY}@${COMMIT}:q4_k_m`, `${REPOSITORY}:${FILE}`])
    assert.equal((await resolveCheckpoint(id, OPTIONS)).revision, revision);
  assert.deepEqual(await planCheckpoint(MEDIUM, OPTIONS), { ...plan, downloadBytes: 0 });
  assert.deepEqual(await cachedIds(), [`${REPOSITORY}:F16`, MEDIUM]);
  assert.deepEqual(hub.requests, []);
  setEnvironment(t, { HF_HUB_OFFLINE: '1' });
  await assert.rejects(
    resolveCheckpoint(`${REPOSITORY}:Q8_0`),
    inputError(/tiny:Q8_0 is not in the cache.*Did you mean mock\/tiny:F16/),
  );
});

test('a download that was stopped goes on from where it was', async (t) => {
  const hub = await startGgufHub(t);
  const bytes = hub.files.get(FILE)!;
  hub.intercept = ({ host, range }, response) =>
    host === 'storage' &&
    !range &&
    (response.writeHead(200, { 'content-length': bytes.length }).write(bytes.subarray(0, 1000)), true);
  const stop = new AbortController();
  const stopped = assert.rejects(resolveCheckpoint(MEDIUM, OPTIONS, { signal: stop.signal }), {
    name: 'AbortError',
  });
  await eventually(async () =>
    assert.equal((await planCheckpoint(MEDIUM)).downloadBytes, bytes.length - 1000),
  );
  stop.abort();
  await stopped;
  assert.deepEqual(await cachedIds(), []);
  assert.ok(readFileSync((await resolveCheckpoint(MEDIUM)).reader.path).equals(bytes));
  assert.equal(rangesOf(hub).at(-1), 'bytes=1000-');
});

test('a model stays cached when another is fetched from a newer commit', async (t) => {
  const hub = await startGgufHub(t);
  for (const quant of ['Q4_K_M', 'Q8_0']) await resolveCheckpoint(`${REPOSITORY}:${quant}`);
  hub.commit = 'b'.repeat(40);
  hub.files.set('Tiny-Q8_0.gguf', ggufBytes('llama'));
  await resolveCheckpoint(`${REPOSITORY}:F16`);
  assert.deepEqual(await cachedIds(), [`${REPOSITORY}:F16`, MEDIUM, `${REPOSITORY}@${COMMIT}:Q8_0`]);
});

test('a wrong QUANT, or a model that cannot run, is refused before any download', async (t) => {
  const hub = await startGgufHub(t);
  const padded = (bytes) => Buffer.concat([bytes, Buffer.alloc(1 << 21)]);
  hub.files.set('Tiny-Q5_0.gguf', padded(respelled(ggufBytes('qwen3'), 'qwen3', 'rwkv7')));
  hub.files.set('Tiny-Q5_1.gguf', padded(respelled(ggufBytes('qwen3'), '\0gpt2', '\0bert')));
  hub.files.set('a-Q6_K.gguf', ggufBytes('llama')).set('b-Q6_K.gguf', ggufBytes('llama'));
  const choices = 'one of these: a-Q6_K.gguf, b-Q6_K.gguf, F16, Q4_K_M, Q5_0, Q5_1, Q8_0.$';
  const refusals = {
    '': `only GGUF weights. Name one as mock/tiny:QUANT.*${choices}`,
    ':Q4_K': `mock/tiny has no Q4_K\\..*${choices}`,
    ':Q6_K': `has more than one Q6_K\\..*${choices}`,
    ':Q5_0': 'architecture "rwkv7"',
    ':Q5_1': 'of the kind "bert"',
  };
  for (const [ending, message] of Object.entries(refusals)) {
    for (const find of [resolveCheckpoint, planCheckpoint, hasChatTemplate])
      await assert.rejects(
        find(REPOSITORY + ending, OPTIONS),
        inputError(new RegExp(message), 'select-model'),
      );
  }
  assert.deepEqual(new Set(rangesOf(hub)), new Set(['bytes=0-1048575']));
  assert.equal(existsSync(repositoryFolder(REPOSITORY)), false);
  hub.files.clear();
  await assert.rejects(resolveCheckpoint(MEDIUM), inputError(/has no GGUF model. Name it without ":Q4_K_M"/));
});

test('a range is right even from a server that ignores it, or breaks off once', async (t) => {
  const hub = await startGgufHub(t);
  const bytes = hub.files.get(FILE)!;
  for (const answers of [[], [bytes], [bytes.subarray(0, 10)]]) {
    hub.intercept = ({ host }, response) =>
      host === 'storage' && answers.length > 0 && response.end(answers.pop());
    const range = await withHub(parseGgufName(MEDIUM)!, {}, {}, async (connection) =>
      fetchRange(connection, await describeFile(connection, COMMIT, FILE), 20_000, 30_000),
    );
    assert.ok(range.equals(bytes.subarray(20_000, 50_000)));
  }
});
