// Fetches a wheel from PyPI, or from the mirror that PIP_INDEX_URL names.
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import { fetchBlob, type BlobServer } from '../hub/blob';
import { headerOf, rethrowAsTransient, TransientError } from '../hub/connection';
import { createDispatcher, PROXY_SETTINGS } from '../hub/dispatcher';

export interface Wheel {
  project: string;
  file: string;
  bytes: number;
  sha256: string;
}

const ATTEMPTS = 3;
const PAUSE_MS = 250;
const MAX_REDIRECTS = 10;

/** It may hold a login, so show only its `host`. */
export function packageIndex(): URL {
  const address = process.env.PIP_INDEX_URL || 'https://pypi.org/simple';
  if (/^https?:\/\//.test(address) && URL.canParse(address)) return new URL(address.replace(/\/*$/, '/'));
  throw new InputError(
    'PIP_INDEX_URL is not an address. Set it to one that starts with https://, or unset it.',
  );
}

/** `path` appears only once the wheel is whole and has its checksum. An attempt that was cut short is resumed. */
export async function fetchWheel(wheel: Wheel, path: string, callbacks: ProgressOptions): Promise<void> {
  const { signal, progress } = callbacks;
  const index = packageIndex();
  const dispatcher = createDispatcher();
  const failure = (cause: string): InputError =>
    new InputError(
      `Cannot get ${wheel.file} from ${index.host}: ${cause}. Check the connection, PIP_INDEX_URL and ${PROXY_SETTINGS}.`,
    );
  const login = index.username && decodeURIComponent(`${index.username}:${index.password}`);
  let lastAddress = index;

  const server: BlobServer = {
    async send(method, address, headers = {}) {
      lastAddress = new URL(address, index);
      for (let hop = 0; hop <= MAX_REDIRECTS; hop++) {
        const { origin, pathname, search } = lastAddress;
        const authorization =
          login && origin === index.origin && `Basic ${Buffer.from(login).toString('base64')}`;
        const response = await request(origin + pathname + search, {
          method,
          dispatcher,
          signal,
          headers: { ...headers, 'user-agent': 'decode-lens', ...(authorization && { authorization }) },
        }).catch(rethrowAsTransient);
        const { statusCode: status } = response;
        if (status < 300) return response;
        await response.body.dump();
        const location = status < 400 && headerOf(response, 'location');
        if (status >= 500 || status === 429) throw new TransientError(`it answered HTTP ${status}`);
        if (!location || !URL.canParse(location, lastAddress.href))
          throw failure(`it answered HTTP ${status}`);
        lastAddress = new URL(location, lastAddress);
      }
      throw failure('it redirects in a circle');
    },
    async retrying(work, advanced) {
      for (let failures = 1; ; failures++) {
        try {
          return await work();
        } catch (error) {
          signal?.throwIfAborted();
          if (!(error instanceof TransientError)) throw error;
          if (advanced?.()) failures = 1;
          if (failures === ATTEMPTS) throw failure(error.message);
          await sleep(PAUSE_MS * failures, undefined, { signal });
        }
      }
    },
  };

  try {
    const page = await server.retrying(async () => {
      const { body } = await server.send('GET', `${wheel.project}/`, { accept: 'text/html' });
      return body.text().catch(rethrowAsTransient);
    });
    const link = [...page.matchAll(/href=["']([^"'#]+)/g)]
      .map(([, href]) => href.replaceAll('&amp;', '&'))
      .find((href) => href.split('?')[0].split('/').at(-1) === wheel.file);
    if (!link || !URL.canParse(link, lastAddress.href)) throw failure('it does not list that file');
    const message = `Downloading ${wheel.file} from ${index.host}`;
    await fetchBlob(
      server,
      {
        name: 'the file, whose checksum is pinned,',
        path: new URL(link, lastAddress).href,
        etag: wheel.sha256,
        size: wheel.bytes,
        objectFormat: 'sha1',
      },
      path,
      { signal, received: (done) => progress?.({ message, done, total: wheel.bytes }) },
    );
  } finally {
    await dispatcher.destroy();
  }
}
