import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { hasChatTemplate, planCheckpoint, resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { COMMIT, etagOf, REPOSITORY, startHub } from '../../support/mock-hub';
import { holdFiles } from '../../support/scanner';
import { inputError, setEnvironment } from '../../support/scratch';

const WEIGHTS = 'model.safetensors';
const TOKEN = 'hf_mockToken';

const fetches = (hub) => hub.requests.filter(({ host }) => host === 'storage');
const answer =
  (status, headers = {}) =>
  (_, response) =>
    response.writeHead(status, headers).end();

/** Applies a fault to the first `times` requests for the weights. */
function onWeights(hub, times, fault) {
  hub.intercept = (request, response) => {
    if (request.host !== 'storage' || times-- <= 0) return false;
    fault(response, hub.files.get(WEIGHTS));
    return true;
  };
}

/** Sends 1,000 bytes, and then does `next` or nothing. */
const begin = (next?) => (response, bytes) =>
  response.writeHead(200, { 'content-length': bytes.length }).write(bytes.subarray(0, 1000), () => {
    if (next) setTimeout(next, 100, response);
  });

async function assertFetched(hub, options?, callbacks?) {
  const { reader, revision } = await resolveCheckpoint(REPOSITORY, options, callbacks);
  const folder = reader.path;
  assert.equal(revision, hub.commit);
  assert.ok(readFileSync(join(folder, WEIGHTS)).equals(hub.files.get(WEIGHTS)));
}

test('the size is known before any weights are fetched, and progress reaches it', async (t) => {
  const hub = await startHub(t);
  hub.files.delete('expected.json');
  const total = [...hub.files.values()].reduce((sum, bytes) => sum + bytes.length, 0);
  const { downloadBytes, weightBytes } = await planCheckpoint(REPOSITORY);
  assert.deepEqual([downloadBytes, weightBytes, fetches(hub)], [total, hub.files.get(WEIGHTS).length, []]);

  const seen = [];
  await assertFetched(hub, {}, { progress: (progress) => seen.push(progress) });
  assert.match(seen[0].message, /^Downloading mock\/tiny \([\d.]+ kB\)$/);
  assert.deepEqual([seen[0].done, seen[0].total, seen.at(-1).done], [0, total, total]);
  assert.equal((await planCheckpoint(REPOSITORY)).downloadBytes, 0);
});

test('a chat template is found on the hub without the weights, and in the cache without a request', async (t) => {
  const hub = await startHub(t);
  assert.equal(await hasChatTemplate(REPOSITORY), false);
  hub.files.set('tokenizer_config.json', Buffer.from('{"chat_template": "{{ messages }}"}'));
  assert.equal(await hasChatTemplate(REPOSITORY), true);
  assert.deepEqual(fetches(hub), []);

  await assertFetched(hub);
  hub.requests.length = 0;
  assert.deepEqual([await hasChatTemplate(REPOSITORY), hub.requests], [true, []]);
});

test('a sharded model is fetched whole, and nothing that we do not read', async (t) => {
  const hub = await startHub(t, 'test/fixtures/families/llama3');
  const folder = (await resolveCheckpoint(REPOSITORY)).reader.path;
  for (const name of hub.files.keys())
    assert.equal(existsSync(join(folder, name)), name !== 'expected.json', name);
});

for (const [status, headers, message, remedy, attempts] of [
  [401, {}, /private or does not exist.*HF_TOKEN/, 'hub-token', 1],
  [403, { 'x-error-code': 'GatedRepo' }, /gated. Accept its terms/, 'hub-token', 1],
  [404, {}, /neither a folder nor a model/, 'select-model', 1],
  [404, { 'x-error-code': 'RevisionNotFound' }, /no revision "main"/, 'select-model', 1],
  [429, { 'retry-after': '0' }, /too many requests \(HTTP 429\)/, 'hub-unreachable', 4],
  [429, { 'retry-after': '3600' }, /too many requests.*in 60 minutes/, 'hub-unreachable', 1],
  [503, { 'retry-after': '0' }, /server failed \(HTTP 503\)/, 'hub-unreachable', 4],
  [302, { location: '/again' }, /redirects in a circle/, 'hub-unreachable', 11],
  [200, {}, /not a hub's/, 'hub-unreachable', 1],
] as const) {
  test(`HTTP ${status} with ${JSON.stringify(headers)} is explained`, async (t) => {
    const hub = await startHub(t);
    hub.intercept = answer(status, headers);
    await assert.rejects(resolveCheckpoint(REPOSITORY), inputError(message, remedy));
    assert.equal(hub.requests.length, attempts);
    assert.equal(existsSync(join(hub.home, 'hub', 'models--mock--tiny')), false);
  });
}

test('a renamed model is followed, with its token', async (t) => {
  const hub = await startHub(t);
  hub.intercept = ({ url, authorization }, response) => {
    if (url.includes('mock/old'))
      return response.writeHead(307, { location: url.replace('old', 'tiny') }).end();
    return url.includes(REPOSITORY) && !authorization && response.writeHead(401).end();
  };
  assert.equal((await resolveCheckpoint('mock/old', { hubToken: TOKEN })).revision, COMMIT);
});

for (const [name, fault, range] of [
  ['a 500', (response) => response.writeHead(500).end(), undefined],
  ['an expired link', (response) => response.writeHead(403).end(), undefined],
  ['a corrupted file', (response, bytes) => response.end(Buffer.alloc(bytes.length)), undefined],
  ['a cut', begin((response) => response.destroy()), 'bytes=1000-'],
  ['a stall', begin(), 'bytes=1000-'],
] as const) {
  test(`a download outlasts ${name}`, async (t) => {
    const hub = await startHub(t);
    if (name === 'a stall') setEnvironment(t, { HF_HUB_DOWNLOAD_TIMEOUT: '0.5' });
    onWeights(hub, 1, fault);
    await assertFetched(hub);
    assert.deepEqual(
      fetches(hub).map(({ range }) => range),
      [undefined, range],
    );
  });
}

test('a file that is always corrupted never enters the cache', async (t) => {
  const hub = await startHub(t);
  onWeights(hub, Infinity, (response, bytes) => response.end(Buffer.alloc(bytes.length)));
  await assert.rejects(resolveCheckpoint(REPOSITORY), inputError(/model.safetensors arrived corrupted/));
  assert.equal((await planCheckpoint(REPOSITORY)).downloadBytes, hub.files.get(WEIGHTS).length);
});

for (const honoursRange of [true, false]) {
  test(`a cancelled download goes on later, from a server that ${honoursRange ? 'honours' : 'ignores'} ranges`, async (t) => {
    const hub = await startHub(t);
    const controller = new AbortController();
    onWeights(
      hub,
      1,
      begin(() => controller.abort()),
    );
    await assert.rejects(resolveCheckpoint(REPOSITORY, {}, { signal: controller.signal }), {
      name: 'AbortError',
    });
    assert.equal((await planCheckpoint(REPOSITORY)).downloadBytes, hub.files.get(WEIGHTS).length - 1000);
    if (!honoursRange) onWeights(hub, 1, (response, bytes) => response.end(bytes));
    await assertFetched(hub);
    assert.deepEqual(
      fetches(hub).map(({ range }) => range),
      [undefined, 'bytes=1000-'],
    );
  });
}

test('a model that is too large for the disk is refused before it is fetched', async (t) => {
  const hub = await startHub(t);
  const huge = answer(302, { location: '/', 'x-linked-etag': 'a', 'x-linked-size': String(9e15) });
  hub.intercept = (request, response) => request.url.endsWith(WEIGHTS) && huge(request, response);
  await assert.rejects(resolveCheckpoint(REPOSITORY), inputError(/needs 9000 TB.*Free some space/));
});

test('a model that is refused by its config costs no weights', async (t) => {
  const hub = await startHub(t);
  const checkConfig = (config) => assert.fail(`refused ${config.model_type}`);
  await assert.rejects(resolveCheckpoint(REPOSITORY, { checkConfig }), /refused gpt2/);
  assert.deepEqual(
    hub.requests.filter(({ url }) => url.endsWith(WEIGHTS)),
    [],
  );
});

test('the token goes to the hub alone, and into no log or message', async (t) => {
  const hub = await startHub(t);
  const said = [];
  const callbacks = { log: (line) => said.push(line), progress: ({ message }) => said.push(message) };
  hub.intercept = answer(401);
  await resolveCheckpoint(REPOSITORY, { hubToken: TOKEN }, callbacks).catch((error) =>
    said.push(error.stack),
  );
  await resolveCheckpoint(REPOSITORY, { hubToken: `${TOKEN}\nx` }, callbacks).catch((error) =>
    said.push(error.stack),
  );
  onWeights(hub, 1, (response) => response.destroy());
  await assertFetched(hub, { hubToken: TOKEN }, callbacks);

  const sent = new Set(hub.requests.map(({ host, authorization }) => `${host} ${authorization}`));
  assert.deepEqual([...sent], [`hub Bearer ${TOKEN}`, 'storage undefined']);
  assert.match(said.join('\n'), /HTTP 401[^]*no token has[^]*Trying again/);
  assert.ok(!said.join('\n').includes(TOKEN));
});

test('a given token comes before HF_TOKEN, and that before the token file', async (t) => {
  const hub = await startHub(t);
  const sent = (hubToken?) =>
    planCheckpoint(REPOSITORY, { hubToken }).then(() => hub.requests.at(-1).authorization);
  assert.equal(await sent(), undefined);
  writeFileSync(join(hub.home, 'token'), 'file\n');
  assert.equal(await sent(), 'Bearer file');
  setEnvironment(t, { HF_TOKEN: 'variable' });
  assert.deepEqual([await sent(), await sent('given')], ['Bearer variable', 'Bearer given']);
  setEnvironment(t, { HF_HUB_DISABLE_IMPLICIT_TOKEN: '1' });
  assert.equal(await sent(), undefined);
});

// The waits of the first five are those of huggingface_hub's `http_backoff`, which adds a second to RateLimit's.
for (const [status, headers, seconds] of [
  [429, { ratelimit: '"api";r=0;t=9' }, 10],
  [429, { ratelimit: '"resolvers";r=0;t=300', 'retry-after': '2' }, 301],
  [429, { ratelimit: '"api"; r=0; t=9', 'ratelimit-policy': '"fixed window";"api";q=500;w=300' }, 10],
  [429, { ratelimit: '"api";r=12;t=9' }, undefined],
  [503, { ratelimit: '"api";r=0;t=9' }, undefined],
  [429, { ratelimit: ['"day";r=7;t=900', '"hour";t=20;r=0, "burst";r=0;t=3'] }, 21],
  [503, { date: 'Wed, 21 Oct 2015 07:28:00 GMT', 'retry-after': 'Wed, 21 Oct 2015 07:28:45 GMT' }, 45],
] as const) {
  test(`HTTP ${status} with ${JSON.stringify(headers)} asks for a wait of ${seconds ?? 'no'} seconds`, async (t) => {
    const hub = await startHub(t);
    hub.intercept = answer(status, headers);
    const controller = new AbortController();
    const said: string[] = [];
    const callbacks = {
      signal: controller.signal,
      log: (line) => (said.push(line), controller.abort()),
      progress: ({ message }) => said.push(message),
    };
    await assert.rejects(planCheckpoint(REPOSITORY, {}, callbacks), { name: 'AbortError' });
    // A wait that the server asks for is shown as progress too.
    assert.deepEqual(
      said.map((line) => Number(/Trying again in (.*) s/.exec(line)?.[1])),
      seconds ? [seconds, seconds] : [0.25],
    );
  });
}

test('a download waits out a rate limit', async (t) => {
  const hub = await startHub(t);
  let opens: number | undefined;
  hub.intercept = (request, response) =>
    performance.now() < (opens ??= performance.now() + 900) &&
    answer(429, { ratelimit: '"api";r=0;t=0' })(request, response);
  await assertFetched(hub);
  assert.equal(hub.requests.filter(({ url }) => url.includes('/revision/')).length, 2);
});

test('a repository with SHA-256 object ids is fetched, checked, and found again in the cache', async (t) => {
  const hub = await startHub(t);
  hub.commit = 'ab'.repeat(32);
  const tokenizer = hub.files.get('tokenizer.json')!;
  hub.intercept = ({ method, url }, response) =>
    method === 'GET' && url.endsWith('tokenizer.json') && response.end(Buffer.alloc(tokenizer.length));
  await assert.rejects(resolveCheckpoint(REPOSITORY), inputError(/tokenizer.json arrived corrupted/));
  hub.intercept = () => false;
  await assertFetched(hub);

  setEnvironment(t, { HF_HUB_OFFLINE: '1' });
  for (const name of [REPOSITORY, `${REPOSITORY}@${hub.commit}`])
    assert.equal((await resolveCheckpoint(name)).revision, hub.commit);
});

test('an expired login does not stand in the way of a public model', async (t) => {
  const hub = await startHub(t);
  writeFileSync(join(hub.home, 'token'), TOKEN);
  hub.intercept = (request, response) => request.authorization && answer(401)(request, response);
  const said: string[] = [];
  await assertFetched(hub, {}, { log: (line) => said.push(line) });
  assert.match(said[0], /rejects the access token.*hf auth login/);
  assert.equal(hub.requests.filter(({ authorization }) => authorization).length, 1);
});

test('where a rejected token is needed, the message says how to renew that one', async (t) => {
  const hub = await startHub(t);
  const refused = (message, hubToken?) =>
    assert.rejects(resolveCheckpoint(REPOSITORY, { hubToken }), inputError(message, 'hub-token'));
  writeFileSync(join(hub.home, 'token'), TOKEN);
  for (const headers of [{}, { 'x-error-code': 'GatedRepo' }]) {
    hub.intercept = answer(401, headers);
    await refused(/has expired.*Log in again with "hf auth login"/);
  }
  setEnvironment(t, { HF_TOKEN: TOKEN });
  await refused(/has expired.*new token in HF_TOKEN/);
  await refused(/has expired.*Set a new token/, TOKEN);
});

test('a download outlasts a scanner that holds each new file', async (t) => {
  const hub = await startHub(t);
  const refusals = holdFiles(t, 'EPERM', 2);
  await assertFetched(hub);
  assert.ok(refusals.has(`rename ${etagOf(WEIGHTS, hub.files.get(WEIGHTS)!)}.decode-lens.incomplete`));
});
