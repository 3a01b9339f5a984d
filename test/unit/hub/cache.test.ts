import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { listLocalModels, resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { parseHubName } from '../../../src/model/hub/name';
import { COMMIT, REPOSITORY, startHub } from '../../support/mock-hub';
import { inputError, scratchFolder, setEnvironment } from '../../support/scratch';

/** What huggingface_hub wrote for the mock's model: each path's link or text, or null for a blob. */
const PYTHON_CACHE = JSON.parse(fs.readFileSync('test/fixtures/hub-cache.json', 'utf8'));
const FETCHER = [
  '--import',
  'tsx',
  '-e',
  `require('./src/model/checkpoint/resolve').resolveCheckpoint('${REPOSITORY}')`,
];

const rootOf = (hub, name = 'mock--tiny') => join(hub.home, 'hub', `models--${name}`);
const fetches = (hub) => hub.requests.filter(({ host }) => host === 'storage');

function writeAsPython(hub, root) {
  for (const [name, { link, text }] of Object.entries(PYTHON_CACHE).filter(([, entry]) => entry) as never[]) {
    const path = join(root, name);
    for (const folder of [dirname(path), join(root, 'blobs')]) fs.mkdirSync(folder, { recursive: true });
    if (link) fs.symlinkSync(link, path);
    fs.writeFileSync(path, text ?? hub.files.get(name.split('/').at(-1)));
  }
}

test('we write the cache as huggingface_hub does', async (t) => {
  const root = rootOf(await startHub(t));
  await resolveCheckpoint(REPOSITORY);
  const entries = fs
    .readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory());
  const described = entries.map((entry) => {
    const path = join(entry.parentPath, entry.name);
    const name = relative(root, path);
    if (entry.isSymbolicLink()) return [name, { link: fs.readlinkSync(path) }];
    return [name, name.startsWith('refs') ? { text: fs.readFileSync(path, 'utf8') } : null];
  });
  assert.deepEqual(Object.fromEntries(described), PYTHON_CACHE);
});

test('what huggingface_hub cached loads with no request, online or offline', async (t) => {
  const hub = await startHub(t);
  writeAsPython(hub, rootOf(hub));
  writeAsPython(hub, rootOf(hub, 'gpt2'));
  for (const HF_HUB_OFFLINE of ['0', '1']) {
    setEnvironment(t, { HF_HUB_OFFLINE });
    for (const id of [REPOSITORY, `${REPOSITORY}@${COMMIT}`, 'openai-community/gpt2']) {
      assert.equal((await resolveCheckpoint(id)).revision, COMMIT);
    }
  }
  const listed = (await listLocalModels()).map(({ id }) => id);
  assert.deepEqual(listed, ['builtin:sums', 'openai-community/gpt2', REPOSITORY]);
  assert.deepEqual(hub.requests, []);
});

test('offline, a model that is not cached is refused with no request', async (t) => {
  const hub = await startHub(t);
  setEnvironment(t, { HF_HUB_OFFLINE: 'true' });
  await assert.rejects(
    resolveCheckpoint(REPOSITORY),
    inputError(/HF_HUB_OFFLINE forbids/, 'hub-unreachable'),
  );
  assert.deepEqual(hub.requests, []);
});

test('a deleted blob is fetched again, and no other', async (t) => {
  const hub = await startHub(t);
  const folder = (await resolveCheckpoint(REPOSITORY)).reader.path;
  fs.rmSync(fs.realpathSync(join(folder, 'tokenizer.json')));
  await resolveCheckpoint(REPOSITORY);
  assert.ok(fs.existsSync(join(folder, 'tokenizer.json')));
  assert.equal(fetches(hub).length, 1);
});

test('HF_HUB_CACHE comes before HF_HOME, and works without symbolic links', async (t) => {
  await startHub(t);
  const cache = scratchFolder();
  setEnvironment(t, { HF_HUB_CACHE: cache, HF_HUB_DISABLE_SYMLINKS: '1' });
  const folder = (await resolveCheckpoint(REPOSITORY)).reader.path;
  assert.equal(folder, join(cache, 'models--mock--tiny', 'snapshots', COMMIT));
  assert.ok(fs.lstatSync(join(folder, 'model.safetensors')).isFile());
});

test('two processes that want one model fetch it once', async (t) => {
  const hub = await startHub(t);
  const held = new Promise<() => void>((resolve) => {
    const weights = hub.files.get('model.safetensors');
    hub.intercept = ({ host }, response) =>
      host === 'storage' && (resolve(() => response.end(weights)), true);
  });
  const other = promisify(execFile)(process.execPath, FETCHER);
  const release = await held;
  const progress = ({ message }) => message.startsWith('Waiting for another process') && release();
  const [{ revision }] = await Promise.all([resolveCheckpoint(REPOSITORY, {}, { progress }), other]);
  assert.deepEqual([revision, fetches(hub).length], [COMMIT, 1]);
});

test('a fetcher that was killed does not hold up the next', async (t) => {
  const hub = await startHub(t);
  const other = spawn(process.execPath, FETCHER);
  hub.intercept = ({ host }) => host === 'storage' && other.kill('SIGKILL');
  assert.deepEqual(await once(other, 'exit'), [null, 'SIGKILL']);
  hub.intercept = () => false;
  assert.equal((await resolveCheckpoint(REPOSITORY)).revision, COMMIT);
});

test("a folder's revision follows its contents, not its place", async () => {
  const [source, copy] = ['test/fixtures/families/gpt2', scratchFolder()];
  const revisionOf = async (folder) => (await resolveCheckpoint(folder)).revision;
  fs.cpSync(source, copy, { recursive: true });
  assert.equal(await revisionOf(copy), await revisionOf(source));
  fs.writeFileSync(
    join(copy, 'model.safetensors'),
    fs.readFileSync(join(copy, 'model.safetensors')).reverse(),
  );
  assert.notEqual(await revisionOf(copy), await revisionOf(source));
});

test('what is no checkpoint is refused by name', async (t) => {
  const hub = await startHub(t);
  const folderWith = (files) => {
    const folder = scratchFolder();
    for (const [name, text] of Object.entries({ 'config.json': '{}', ...files }))
      fs.writeFileSync(join(folder, name), text as string);
    return folder;
  };
  const index = (shard) => ({ 'model.safetensors.index.json': JSON.stringify({ weight_map: { a: shard } }) });
  for (const [id, message] of [
    [folderWith({ 'pytorch_model.bin': '' }), /only pickle weights/],
    [folderWith({ 'a.gguf': '' }), /only GGUF/],
    [folderWith(index('../a.safetensors')), /outside its folder/],
    [folderWith(index('a.safetensors')), /which is missing/],
    [folderWith({ 'config.json': '{' }), /not valid JSON/],
    [scratchFolder(), /no config.json/],
    ['package.json', /is a file/],
    ['./no/such/folder', /no folder/],
    ['builtin:nothing', /Built in: builtin:sums/],
    [' ', /No model is named/],
  ] as const) {
    await assert.rejects(resolveCheckpoint(id), inputError(message));
  }
  assert.deepEqual(hub.requests, []);
});

test('a hub name may have a revision or be a page, and never leaves the cache', () => {
  assert.deepEqual(parseHubName('a/b@refs/pr/1'), { repository: 'a/b', revision: 'refs/pr/1' });
  assert.deepEqual(parseHubName('https://huggingface.co/a/b/tree/v1'), { repository: 'a/b', revision: 'v1' });
  for (const id of ['../b', 'a/..', 'a/b/c', 'a/b@../c', 'a/b@c/../..', 'a--b'])
    assert.equal(parseHubName(id), undefined, id);
});
