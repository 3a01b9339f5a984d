import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { namesGguf } from '../../../src/common/gguf-names';
import { holdsModel } from '../../../src/files/model-folder';
import {
  hasChatTemplate,
  listLocalModels,
  planCheckpoint,
  resolveCheckpoint,
} from '../../../src/model/checkpoint/resolve';
import { describeModel } from '../../../src/model/families';
import { stampsOf } from '../../../src/model/revision/file-digest';
import { loadTokenizer } from '../../../src/model/tokenizer/load';
import { eventually } from '../../editor/support/eventually';
import { ggufFixture } from '../../support/gguf-files';
import { addToOllama, ggufBytes, installGgufs, respelled, writeInto } from '../../support/installed-ggufs';
import { familyFolder } from '../../support/lens';
import { inputError, scratchFile, scratchFolder, setEnvironment } from '../../support/scratch';
import { tokenizerIn } from '../../support/tokenizers';

const OPTIONS = { checkConfig: describeModel };
const revisionOf = async (id) => (await resolveCheckpoint(id, OPTIONS)).revision;
const listed = async () => (await listLocalModels(describeModel)).filter(({ source }) => source);

function install(t) {
  const installed = installGgufs();
  const own = { HF_HUB_CACHE: scratchFolder(), DECODE_LENS_CACHE: scratchFolder(), HF_HUB_OFFLINE: '1' };
  setEnvironment(t, { ...installed.variables, ...own });
  return installed;
}

test('a file has one revision under every name, and it is its SHA-256', async (t) => {
  const { blob } = install(t);
  const bytes = ggufBytes('qwen3');
  const [bare, link] = [scratchFile('weights', bytes), join(scratchFolder(), 'link.gguf')];
  symlinkSync(blob, link);
  const names = [
    ggufFixture('qwen3'),
    blob,
    link,
    'ollama:tiny',
    'ollama:TINY:latest',
    'ollama:library/tiny',
  ];
  for (const id of [...names, 'ollama:registry.ollama.ai/library/tiny:latest', bare]) {
    assert.equal(await revisionOf(id), createHash('sha256').update(bytes).digest('hex').slice(0, 40), id);
    assert.equal(namesGguf(id), id !== bare, id);
  }
  assert.deepEqual([bare, link, 'package.json', dirname(bare)].map(holdsModel), [true, true, false, false]);

  const { config, ...plan } = await planCheckpoint('ollama:tiny', OPTIONS);
  const checkpoint = await resolveCheckpoint('ollama:tiny');
  assert.deepEqual(config, await checkpoint.reader.readConfig());
  assert.deepEqual(plan, {
    downloadBytes: 0,
    weightBytes: bytes.length,
    fileType: await checkpoint.reader.readFileType!(),
  });
  const original = await tokenizerIn(familyFolder('qwen3'), 'qwen3');
  assert.equal((await loadTokenizer(checkpoint)).fingerprint, original.fingerprint);
  assert.deepEqual(
    [await hasChatTemplate('ollama:tiny'), await hasChatTemplate('ollama:someone/base:1b')],
    [true, false],
  );
});

test('any part of a split file names the whole, and a change to any part is noticed', async (t) => {
  const { parts } = install(t);
  const link = join(scratchFolder(), 'current.gguf');
  symlinkSync(parts[1], link);
  const revision = await revisionOf(parts[0]);
  for (const id of [parts[2], link]) assert.equal(await revisionOf(id), revision);
  const bytes = parts.reduce((sum, part) => sum + statSync(part).size, 0);
  assert.equal((await planCheckpoint(link)).weightBytes, bytes);

  for (const part of parts) {
    const before = await resolveCheckpoint(link);
    const { weights, guard } = await before.reader.openWeights();
    weights.close();
    await guard.check();
    const contents = readFileSync(part);
    contents[contents.length - 1] ^= 1;
    writeInto(part, contents);
    await assert.rejects(guard.check(), inputError(/changed while it was in use/));
    assert.notEqual(await revisionOf(link), before.revision);
  }
  rmSync(parts[2]);
  await assert.rejects(resolveCheckpoint(parts[0]), inputError(/00003-of-00003.gguf is missing/));
});

test('a name that leads to no whole model is refused with the way out', async (t) => {
  const { ollama, parts } = install(t);
  const add = (name, layers) => addToOllama(ollama, `registry.ollama.ai/library/${name}/latest`, layers);
  add('tuned', { model: ggufBytes('qwen3'), adapter: 'LoRA' });
  add('cloud', {});
  add('other', { model: respelled(ggufBytes('qwen3'), 'qwen3', 'rwkv7') });
  rmSync(add('gone', { model: 'x' })[0]);
  const outside = { layers: [{ mediaType: 'application/vnd.ollama.image.model', digest: '../../x' }] };
  writeInto(join(ollama, 'manifests/registry.ollama.ai/library/odd/latest'), JSON.stringify(outside));
  const refusals = {
    'ollama:tuned': /has an adapter layer, which cannot be applied.*blobs.sha256-/,
    'ollama:cloud': /has no GGUF file/,
    'ollama:other': /architecture "rwkv7"/,
    'ollama:gone': /lacks its file.*ollama pull/,
    'ollama:odd': /damaged manifest/,
    'ollama:tinny': /Ollama has no model "tinny".*Did you mean ollama:tiny:latest,/,
    'ollama:someone/base': /Did you mean ollama:someone\/base:1b,/,
    'ollama:mistral': /OLLAMA_MODELS to the folder that Ollama uses\.$/,
    'ollama:': /Ollama has no model ""/,
    'tiny:latest': /Did you mean ollama:tiny:latest,/,
    'models/none.gguf': /There is no file "models\/none.gguf"/,
    [ggufFixture('qwen3').slice(0, -5)]: /Did you mean .*qwen3.gguf,/,
    [dirname(parts[0])]: /only GGUF weights. Name one of its files: Tiny-F16-00001-of-00003.gguf\.$/,
    [scratchFile('page.gguf', '<html>Sign in</html>')]: /is not a GGUF file/,
  };
  for (const [id, message] of Object.entries(refusals)) {
    for (const find of [resolveCheckpoint, planCheckpoint, hasChatTemplate])
      await assert.rejects(find(id, OPTIONS), inputError(message, 'select-model'));
  }
});

test("the list has each program's models, passes over faults, and writes nothing in their folders", async (t) => {
  const { home, ollama, lmStudio, llamaCpp, parts, loose } = install(t);
  writeInto(join(llamaCpp, 'cut.gguf'), ggufBytes('llama').subarray(0, 30_000));
  writeInto(join(llamaCpp, 'empty.gguf'), '');
  writeInto(join(llamaCpp, 'other.gguf'), respelled(ggufBytes('qwen3'), 'qwen3', 'rwkv7'));
  symlinkSync('nowhere', join(llamaCpp, 'dangling.gguf'));
  symlinkSync('loop', join(lmStudio, 'models', 'loop'));
  writeInto(join(lmStudio, 'settings.json'), '{');
  writeInto(join(ollama, 'manifests/registry.ollama.ai/library/broken/latest'), '{');
  addToOllama(ollama, 'registry.ollama.ai/library/tuned/latest', {
    model: ggufBytes('qwen3'),
    adapter: 'LoRA',
  });
  writeInto(join(llamaCpp, 'models--owner--new/refs/main'), 'a'.repeat(40));
  writeInto(
    join(llamaCpp, 'models--owner--new/snapshots', 'a'.repeat(40), 'new-q8_0.gguf'),
    ggufBytes('llama'),
  );

  const entries = (folder = home) =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isSymbolicLink() ? [] : [path, ...(entry.isDirectory() ? entries(path) : [])];
    });
  entries().forEach((path) => chmodSync(path, 0o555));
  t.after(() => entries().forEach((path) => chmodSync(path, 0o755)));
  // Modes do not stop root, but any write changes a ctime.
  const snapshot = () =>
    [home, ...entries()].map((path) => [path, lstatSync(path, { bigint: true }).ctimeNs]);
  const before = snapshot();

  const models = await listed();
  assert.deepEqual(
    models.map(({ source, id }) => [source, id]),
    [
      ['Ollama', 'ollama:hf.co/Owner/Repo-GGUF:Q8_0'],
      ['Ollama', 'ollama:tiny:latest'],
      ['Ollama', 'ollama:someone/base:1b'],
      ['LM Studio', parts[0]],
      ['llama.cpp', 'owner/new:Q8_0'],
      ['llama.cpp', loose],
    ],
  );
  for (const { id, bytes, fileType } of models) {
    const plan = await planCheckpoint(id, OPTIONS);
    assert.deepEqual([bytes, fileType, namesGguf(id)], [plan.weightBytes, plan.fileType, true]);
    (await (await resolveCheckpoint(id, OPTIONS)).reader.openWeights()).weights.close();
  }
  assert.deepEqual(snapshot(), before);
});

test('the list remembers a header until its file changes', async (t) => {
  const { loose } = install(t);
  await eventually(() => assert.ok(stampsOf([loose]).areSettled));
  const first = await listed();
  assert.equal(readdirSync(join(process.env.DECODE_LENS_CACHE!, 'digests')).length, first.length);
  assert.deepEqual(JSON.stringify(await listed()), JSON.stringify(first));
  writeInto(loose, ggufBytes('gpt2'));
  assert.equal((await listed()).at(-1)!.bytes, ggufBytes('gpt2').length);
});

test(
  'with no variable set, the programs are found in their usual places',
  { skip: process.platform !== 'linux' },
  async (t) => {
    const { home, lmStudio, variables } = install(t);
    const sources = async () => {
      const models = await listed();
      return ['ollama:tiny:latest', 'Tiny-F16', 'owner_repo_tiny'].map(
        (name) => models.find(({ id }) => id.includes(name))?.source,
      );
    };
    const unset = Object.fromEntries(
      [...Object.keys(variables), 'XDG_CACHE_HOME'].map((name) => [name, undefined]),
    );
    setEnvironment(t, { ...unset, HOME: home });
    const all = ['Ollama', 'LM Studio', 'llama.cpp'];
    assert.deepEqual(await sources(), all);

    renameSync(lmStudio, join(home, 'moved'));
    assert.equal((await sources())[1], undefined);
    writeInto(join(home, '.lmstudio-home-pointer'), `${join(home, 'moved')}\n`);
    assert.deepEqual(await sources(), all);
    renameSync(join(home, 'moved', 'models'), join(home, 'disk'));
    writeInto(join(home, 'moved', 'settings.json'), JSON.stringify({ downloadsFolder: join(home, 'disk') }));
    assert.deepEqual(await sources(), all);
  },
);
