// What the hub says of a repository and its files.
import { z } from 'zod';
import { parseJsonObject } from '../../files/json';
import {
  headerOf,
  rethrowAsTransient,
  TransientError,
  type HubConnection,
  type HubResponse,
} from './connection';
import { isCommit } from './name';

export interface RemoteFile {
  name: string;
  /** From the hub's root. */
  path: string;
  /** Names its blob in the cache: the SHA-256 of a large file, and Git's object id of a small one. */
  etag: string;
  size: number;
  /** Of the repository's Git objects. */
  objectFormat: 'sha1' | 'sha256';
}

const revisionInfo = z.object({
  sha: z.string().refine(isCommit),
  siblings: z.array(z.object({ rfilename: z.string() })),
});

/** The commit that the name stands for now, and its files. Those in folders have slashes in their names. */
export async function describeRevision(hub: HubConnection): Promise<{ commit: string; names: string[] }> {
  const { repository, revision } = hub.name;
  const text = await fetchText(hub, `api/models/${repository}/revision/${encodeURIComponent(revision)}`);
  try {
    const { sha, siblings } = revisionInfo.parse(JSON.parse(text));
    hub.hasFoundRepository = true;
    return { commit: sha, names: siblings.map(({ rfilename }) => rfilename) };
  } catch {
    throw hub.unreachable("the answer is not a hub's, but perhaps a network's sign-in page");
  }
}

export async function describeFile(hub: HubConnection, commit: string, name: string): Promise<RemoteFile> {
  const path = filePath(hub, commit, name);
  const response = await hub.retrying(() => hub.send('HEAD', path));
  await response.body.dump();
  const tag = headerOf(response, 'x-linked-etag') ?? headerOf(response, 'etag') ?? '';
  const size = headerOf(response, 'x-linked-size') ?? headerOf(response, 'content-length') ?? '';
  // The tag becomes a file name.
  const etag = /^(?:W\/)?"?([\w-]{1,128})"?$/.exec(tag)?.[1];
  if (!etag || !/^\d+$/.test(size)) throw hub.unreachable(`it gave no usable ETag and size for ${name}`);
  return { name, path, etag, size: Number(size), objectFormat: commit.length === 64 ? 'sha256' : 'sha1' };
}

export async function fetchJson(
  hub: HubConnection,
  commit: string,
  name: string,
): Promise<Record<string, unknown>> {
  return parseJsonObject(
    await fetchText(hub, filePath(hub, commit, name)),
    `${name} of ${hub.name.repository}`,
  );
}

/** From a server that ignores the range, the file is read as far as the range's end. */
export function fetchRange(
  hub: HubConnection,
  file: RemoteFile,
  offset: number,
  length: number,
): Promise<Buffer> {
  const read = async (response: HubResponse): Promise<Buffer | undefined> => {
    const skipped = headerOf(response, 'content-range')?.startsWith(`bytes ${offset}-`) ? 0 : offset;
    const chunks: Buffer[] = [];
    let received = 0;
    for await (const chunk of response.body as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      received += chunk.length;
      if (received >= skipped + length) return Buffer.concat(chunks).subarray(skipped, skipped + length);
    }
    return undefined;
  };
  return hub.retrying(async () => {
    const response = await hub.send('GET', file.path, { range: `bytes=${offset}-${offset + length - 1}` });
    const bytes = await read(response).catch(rethrowAsTransient);
    if (!bytes) throw new TransientError('the connection was cut');
    return bytes;
  });
}

function filePath(hub: HubConnection, commit: string, name: string): string {
  return `${hub.name.repository}/resolve/${commit}/${name.split('/').map(encodeURIComponent).join('/')}`;
}

function fetchText(hub: HubConnection, path: string): Promise<string> {
  return hub.retrying(async () => (await hub.send('GET', path)).body.text().catch(rethrowAsTransient));
}
