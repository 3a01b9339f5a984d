// A hub on loopback that serves one tiny checkpoint. As on the real one, weights lie on a second host.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { scratchFolder, setEnvironment } from './scratch';

export const REPOSITORY = 'mock/tiny';
export const COMMIT = '0123456789abcdef0123456789abcdef01234567';

const CLEARED =
  `HF_HUB_CACHE HUGGINGFACE_HUB_CACHE HF_TOKEN HUGGING_FACE_HUB_TOKEN HF_TOKEN_PATH HF_HUB_OFFLINE
  TRANSFORMERS_OFFLINE HF_HUB_DISABLE_IMPLICIT_TOKEN HF_HUB_DISABLE_SYMLINKS`.split(/\s+/);

/** Hides the models that Ollama, LM Studio and llama.cpp have on the machine that runs the tests. */
export const NO_OTHER_PROGRAMS = Object.fromEntries(
  ['OLLAMA_MODELS', 'LMSTUDIO_HOME', 'LLAMA_CACHE'].map((name) => [name, join(tmpdir(), 'decode-lens-none')]),
);

const isLarge = (name: string) => /\.(safetensors|gguf)$/.test(name);

export function etagOf(name: string, bytes: Buffer, commit = COMMIT): string {
  const hash = isLarge(name)
    ? createHash('sha256')
    : createHash(commit.length === 64 ? 'sha256' : 'sha1').update(`blob ${bytes.length}\0`);
  return hash.update(bytes).digest('hex');
}

/** Points the HF_* variables at the mock and at an empty cache, until the test ends. */
export async function startHub(t, source = 'test/fixtures/families/gpt2') {
  const files = new Map(readdirSync(source).map((name) => [name, readFileSync(join(source, name))]));
  const hub = {
    files,
    commit: COMMIT,
    home: scratchFolder(),
    requests: [] as { host: string; method: string; url: string; authorization?: string; range?: string }[],
    /** Sees each request first, and returns a truthy value if it has dealt with it. */
    intercept: (() => false) as (request, response) => unknown,
    origins: {} as Record<string, string>,
  };

  const sendFile = (request, response, bytes, headers = {}) => {
    const [asked, first = 0, last = Infinity] = /^bytes=(\d+)-(\d+)?$/.exec(request.headers.range) ?? [];
    const [start, end] = [Number(first), Math.min(Number(last) + 1, bytes.length)];
    const range = asked && { 'content-range': `bytes ${start}-${end - 1}/${bytes.length}` };
    response.writeHead(range ? 206 : 200, { ...headers, ...range, 'content-length': end - start });
    response.end(bytes.subarray(start, end));
  };

  const routes = {
    storage: (request, response) =>
      sendFile(request, response, files.get(decodeURI(request.url.slice(1))), { etag: '"other"' }),
    hub(request, response) {
      if (request.url.startsWith(`/api/models/${REPOSITORY}/revision/`)) {
        const siblings = [...files.keys()].map((rfilename) => ({ rfilename }));
        return response.end(JSON.stringify({ id: REPOSITORY, sha: hub.commit, siblings }));
      }
      const name = new RegExp(`^/${REPOSITORY}/resolve/\\w+/(.+)$`).exec(decodeURI(request.url))?.[1] ?? '';
      const bytes = files.get(name);
      if (!bytes) return response.writeHead(404).end();
      const [etag, commit] = [`"${etagOf(name, bytes, hub.commit)}"`, { 'x-repo-commit': hub.commit }];
      if (!isLarge(name)) return sendFile(request, response, bytes, { ...commit, etag });
      const location = `${hub.origins.storage}/${encodeURI(name)}`;
      response
        .writeHead(302, { ...commit, location, 'x-linked-etag': etag, 'x-linked-size': bytes.length })
        .end();
    },
  };

  for (const [host, route] of Object.entries(routes)) {
    const server = createServer((request, response) => {
      const { method = '', url = '', headers } = request;
      const seen = { host, method, url, authorization: headers.authorization, range: headers.range };
      hub.requests.push(seen);
      if (!hub.intercept(seen, response)) route(request, response);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    hub.origins[host] = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
    t.after(() => server.close().closeAllConnections());
  }
  setEnvironment(t, {
    ...Object.fromEntries(CLEARED.map((name) => [name, undefined])),
    HF_ENDPOINT: hub.origins.hub,
    HF_HOME: hub.home,
    ...NO_OTHER_PROGRAMS,
    no_proxy: '127.0.0.1',
  });
  return hub;
}
