// Against a package index on loopback, whose wheel holds stand-ins for the libraries.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { zipSync } from 'fflate';
import { CUDA_WHEEL, cudaStatus, removeCuda, setUpCuda } from '../../../src/model/devices/cuda-setup';
import { gpusOn } from '../../../src/model/devices/platform';
import {
  CUDA_PROVIDER,
  NATIVE_FOLDER,
  RUNTIME_VERSION,
  runtimeCopy,
} from '../../../src/model/devices/runtime-folder';
import { inputError, scratchFolder, setEnvironment } from '../../support/scratch';

const NAMES = [
  `capi/${CUDA_PROVIDER}`,
  'capi/libonnxruntime_providers_shared.so',
  'LICENSE',
  'ThirdPartyNotices.txt',
];
const BYTES = zipSync(
  Object.fromEntries([...NAMES, 'capi/other.so'].map((name) => [`onnxruntime/${name}`, Buffer.from(name)])),
);
const WHEEL = {
  ...CUDA_WHEEL,
  bytes: BYTES.length,
  sha256: createHash('sha256').update(BYTES).digest('hex'),
};

/** `send` answers a request for the wheel. */
async function startIndex(t, send = (response, start) => response.end(BYTES.subarray(start))) {
  const requests = [];
  const server = createServer(({ url, headers }, response) => {
    requests.push({ url, range: headers.range, authorization: headers.authorization });
    if (url === '/simple/onnxruntime-gpu/')
      return response.end(
        `<a href="../../a/other.whl">a</a><a href="../../files/${WHEEL.file}#sha256=0">b</a>`,
      );
    if (url !== `/files/${WHEEL.file}`) return response.writeHead(404).end();
    const start = Number(/\d+/.exec(headers.range ?? '0')[0]);
    const range = start > 0 && { 'content-range': `bytes ${start}-${BYTES.length - 1}/${BYTES.length}` };
    response.writeHead(range ? 206 : 200, { ...range, 'content-length': BYTES.length - start });
    send(response, start);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const [host, cache] = [`127.0.0.1:${server.address().port}`, scratchFolder()];
  setEnvironment(t, {
    PIP_INDEX_URL: `http://ada:secret@${host}/simple`,
    DECODE_LENS_CACHE: cache,
    NO_PROXY: '*',
  });
  return { requests, host, folder: join(cache, 'cuda') };
}

function cli(...args: string[]) {
  return spawnSync(process.execPath, ['dist/cli.js', ...args], { encoding: 'utf8' });
}

test("the pinned wheel has the runtime's version", () => {
  assert.ok(CUDA_WHEEL.file.startsWith(`onnxruntime_gpu-${RUNTIME_VERSION}-`));
});

// Elsewhere there is no CUDA provider to set up.
if (gpusOn(process).includes('cuda')) {
  describe('setting up CUDA', () => {
    test('says what it would download, and without consent downloads nothing', async (t) => {
      const { requests, host, folder } = await startIndex(t);
      const { status, stderr } = cli('setup-cuda');
      assert.equal(status, 2);
      assert.match(stderr, new RegExp(`${WHEEL.file} \\(256 MB\\) from the package index ${host}[^]*--yes`));
      assert.doesNotMatch(stderr, /secret/);
      assert.equal((await cudaStatus()).isSetUp, false);
      assert.deepEqual([requests, existsSync(folder)], [[], false]);
    });

    test('resumes a cut download, puts the provider beside a runtime that runs, and removes both', async (t) => {
      const stop = new AbortController();
      const { requests, folder } = await startIndex(t, (response, start) =>
        start > 0 ? response.end(BYTES.subarray(start)) : response.write(BYTES.subarray(0, 100)),
      );
      await assert.rejects(setUpCuda({ signal: stop.signal, progress: () => stop.abort() }, WHEEL), {
        name: 'AbortError',
      });
      assert.equal((await setUpCuda({}, WHEEL)).isSetUp, true);
      assert.deepEqual(
        [requests.at(-1).range, requests[0].authorization],
        ['bytes=100-', `Basic ${btoa('ada:secret')}`],
      );
      assert.deepEqual(readdirSync(folder), [`onnxruntime-${RUNTIME_VERSION}`]);
      const native = join(runtimeCopy(), NATIVE_FOLDER);
      assert.equal(readFileSync(join(native, CUDA_PROVIDER), 'utf8'), NAMES[0]);
      assert.ok(!existsSync(join(native, 'other.so')));

      const generate = [
        'dist/cli.js',
        ...'generate --model builtin:sums --device cpu --prompt 1+1='.split(' '),
      ];
      const loaded = () => {
        const env = { ...process.env, LD_DEBUG: 'files' };
        const { status, stderr } = spawnSync(process.execPath, generate, { env, encoding: 'utf8' });
        assert.equal(status, 0);
        return /calling init: (.*)\/libonnxruntime\.so\.1/.exec(stderr)[1].replace(/\/$/, '');
      };
      assert.equal(loaded(), native);
      rmSync(join(native, 'libonnxruntime.so.1'));
      assert.match(loaded(), /node_modules/, 'a damaged copy gives way to the installed runtime');

      assert.equal((await removeCuda({})).isSetUp, false);
      assert.ok(!existsSync(folder));
    });

    test('refuses a file with another checksum, and keeps nothing of it', async (t) => {
      const { folder } = await startIndex(t, (response) => response.end(Buffer.alloc(BYTES.length)));
      await assert.rejects(setUpCuda({}, WHEEL), inputError(/Cannot get onnxruntime_gpu.*checksum/));
      assert.deepEqual(readdirSync(folder), []);
    });

    test('names an index that lacks the file', async (t) => {
      const { host } = await startIndex(t);
      await assert.rejects(
        setUpCuda({}, { ...WHEEL, file: 'absent.whl' }),
        inputError(new RegExp(`from ${host}: it does not list that file.*PIP_INDEX_URL`)),
      );
      await assert.rejects(setUpCuda({}, { ...WHEEL, project: 'absent' }), inputError(/HTTP 404/));
    });
  });
}
