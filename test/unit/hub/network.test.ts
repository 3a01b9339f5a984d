import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { test, type TestContext } from 'node:test';
import tls from 'node:tls';
import { networkEnvironment } from '../../../src/engine/network-settings';
import { planCheckpoint, resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { COMMIT, REPOSITORY, startHub } from '../../support/mock-hub';
import { BEHIND_PROXY, startProxy } from '../../support/mock-proxy';
import { skipBecause } from '../../support/needs';
import { inputError, scratchFile, scratchFolder, setEnvironment } from '../../support/scratch';

const PROXY_VARIABLES = ['http_proxy', 'https_proxy', 'no_proxy'].flatMap((name) => [
  name,
  name.toUpperCase(),
]);

/** A company's own certificate for localhost, which no public authority has signed. */
const company = (() => {
  const [key, path] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost'.split(' ');
  if (spawnSync('openssl', [...request, '-keyout', key, '-out', path]).status !== 0) return undefined;
  return { key: readFileSync(key, 'utf8'), cert: readFileSync(path, 'utf8'), path };
})();
const NO_OPENSSL = company ? undefined : 'openssl is not installed';

async function startNetwork(t: TestContext) {
  const hub = await startHub(t);
  setEnvironment(t, Object.fromEntries(PROXY_VARIABLES.map((name) => [name, undefined])));
  return hub;
}

/** Gives this process the environment that the extension would give the engine. */
function applySettings(t: TestContext, settings: Record<string, unknown>) {
  setEnvironment(
    t,
    networkEnvironment((key) => settings[key], process.env),
  );
}

/** Puts the hub behind the company's certificate, and gives the host names that clients ask for. */
async function inspectTraffic(t: TestContext, origin: string) {
  const names = new Set<unknown>();
  const server = tls.createServer(company!, (client) => {
    names.add(client.servername);
    const hub = connect(Number(new URL(origin).port), '127.0.0.1');
    client
      .on('error', () => hub.destroy())
      .pipe(hub.on('error', () => client.destroy()))
      .pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  setEnvironment(t, { HF_ENDPOINT: `https://localhost:${(server.address() as AddressInfo).port}` });
  return names;
}

/** The first failure of a request, without the pauses before its other attempts. */
async function firstFailure() {
  const controller = new AbortController();
  const callbacks = { signal: controller.signal, log: (line) => controller.abort(new Error(line)) };
  return planCheckpoint(REPOSITORY, {}, callbacks).then(
    () => 'none',
    (error: Error) => error.message,
  );
}

test('http.proxy carries the whole download, and comes before the environment', async (t) => {
  const hub = await startNetwork(t);
  const [proxy, other] = [await startProxy(t), await startProxy(t)];
  for (const host of ['hub', 'storage'])
    hub.origins[host] = hub.origins[host].replace('127.0.0.1', BEHIND_PROXY);
  setEnvironment(t, { HF_ENDPOINT: hub.origins.hub, http_proxy: other.address, HTTPS_PROXY: other.address });
  applySettings(t, { proxy: ` ${proxy.address} `, proxySupport: 'override', noProxy: [] });
  assert.equal((await resolveCheckpoint(REPOSITORY)).revision, COMMIT);
  const hosts = [hub.origins.hub, hub.origins.storage].map((origin) => new URL(origin).host);
  assert.deepEqual([[...new Set(proxy.tunnels)], other.tunnels], [hosts, []]);
});

test('a hub on this machine is reached without http.proxy, as in VS Code', async (t) => {
  await startNetwork(t);
  const proxy = await startProxy(t);
  applySettings(t, { proxy: proxy.address });
  assert.deepEqual([await firstFailure(), proxy.tunnels], ['none', []]);
});

test('the settings turn into variables by the rules of VS Code', () => {
  const proxy = 'http://proxy:8080';
  const variables = (settings, inherited = {}) => networkEnvironment((key) => settings[key], inherited);
  const bypassed = (noProxy?) => variables({ proxy, noProxy }, { NO_PROXY: 'a.test, b.test' }).no_proxy;
  assert.equal(bypassed(), 'a.test,b.test,localhost,127.0.0.1,[::1]');
  assert.equal(bypassed(['.c.test:8443']), '.c.test:8443,localhost,127.0.0.1,[::1]');
  assert.equal(bypassed(['c.test', '*']), '*');
  assert.equal(variables({ proxy: 'socks5h://proxy:1080' }).https_proxy, 'socks5://proxy:1080');
  for (const settings of [
    { proxy: '', noProxy: [], proxyAuthorization: null, proxyStrictSSL: true, systemCertificates: true },
    { proxy, noProxy: ['c.test'], proxySupport: 'off' },
    { proxy: 'proxy:8080' },
    { proxy: 8080, noProxy: [null] },
  ]) {
    assert.deepEqual(variables(settings), {});
  }
});

test("a proxy's login comes from its address or http.proxyAuthorization, and never reaches the hub", async (t) => {
  const hub = await startNetwork(t);
  const proxy = await startProxy(t);
  proxy.login = `Basic ${btoa('me:p@ss')}`;
  hub.intercept = (_, response) => void assert.equal(response.req.headers['proxy-authorization'], undefined);
  setEnvironment(t, { HF_ENDPOINT: hub.origins.hub.replace('127.0.0.1', BEHIND_PROXY) });
  applySettings(t, { proxy: proxy.address.replace('//', '//me:secret@') });
  await assert.rejects(
    planCheckpoint(REPOSITORY),
    inputError(/^(?!.*secret)The proxy asks for a valid login/),
  );
  applySettings(t, { proxy: proxy.address.replace('//', '//me:p%40ss@') });
  assert.equal(await firstFailure(), 'none');
  applySettings(t, { proxy: proxy.address, proxyAuthorization: proxy.login });
  assert.equal(await firstFailure(), 'none');
});

for (const variable of ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'REQUESTS_CA_BUNDLE', 'CURL_CA_BUNDLE']) {
  test(`a certificate in ${variable} is trusted, even after a damaged one`, async (t) => {
    if (skipBecause(t, NO_OPENSSL)) return;
    await inspectTraffic(t, (await startNetwork(t)).origins.hub);
    assert.match(await firstFailure(), /certificate is not trusted/);
    const damaged = '-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n';
    setEnvironment(t, { [variable]: scratchFile('bundle.pem', damaged + company!.cert) });
    assert.equal(await firstFailure(), 'none');
  });
}

test("the system's certificates are trusted through a proxy too, unless http.systemCertificates is off", async (t) => {
  if (skipBecause(t, NO_OPENSSL)) return;
  const names = await inspectTraffic(t, (await startNetwork(t)).origins.hub);
  const proxy = await startProxy(t, company);
  const module = tls as { getCACertificates?: (store: string) => string[] };
  const original = module.getCACertificates;
  t.after(() => (module.getCACertificates = original));
  module.getCACertificates = (store) => (store === 'system' ? [company!.cert] : []);
  setEnvironment(t, { HTTPS_PROXY: proxy.address });
  assert.equal(await firstFailure(), 'none');
  assert.deepEqual([proxy.tunnels.length > 0, [...names]], [true, ['localhost']]);
  applySettings(t, { systemCertificates: false });
  assert.match(await firstFailure(), /certificate is not trusted/);
});

test("http.proxyStrictSSL spares the proxy's certificate from the check, and never the hub's", async (t) => {
  if (skipBecause(t, NO_OPENSSL)) return;
  const hub = await startNetwork(t);
  setEnvironment(t, { HTTP_PROXY: (await startProxy(t, company)).address });
  assert.match(await firstFailure(), /certificate is not trusted/);
  applySettings(t, { proxyStrictSSL: false });
  assert.equal(await firstFailure(), 'none');
  await inspectTraffic(t, hub.origins.hub);
  assert.match(await firstFailure(), /certificate is not trusted/);
});
