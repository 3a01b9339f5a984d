// What the hub says of a repository and its files.
import { z } from 'zod';
import { parseJsonObject } from '../../files/json';
import { headerOf, rethrowAsTransient, type HubConnection } from './connection';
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

/** The commit that the name stands for now, and the files at its root. */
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

function filePath(hub: HubConnection, commit: string, name: string): string {
  return `${hub.name.repository}/resolve/${commit}/${encodeURIComponent(name)}`;
}

function fetchText(hub: HubConnection, path: string): Promise<string> {
  return hub.retrying(async () => (await hub.send('GET', path)).body.text().catch(rethrowAsTransient));
}
