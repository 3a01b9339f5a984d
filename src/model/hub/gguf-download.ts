// One GGUF model of a repository on the hub: its header, which a range request fetches, and its download.
import { join } from 'node:path';
import type { ProgressOptions } from '../../common/progress';
import { withLock } from '../../files/lock';
import type { ResolveOptions } from '../checkpoint/checkpoint';
import { ggufConfig } from '../gguf/config';
import { joinParts, readGgufHeader, type GgufFile } from '../gguf/header';
import { ggufTokenizer } from '../gguf/tokenizer';
import { findCachedGguf, repositoryFolder, snapshotFolder } from './cache';
import type { HubConnection } from './connection';
import { fetchFiles, planFiles, withHub, type PlannedFile } from './download';
import { filesUnder } from './folder';
import { printHubName, type GgufName } from './name';
import { findQuant, noSuchQuant } from './quants';
import { describeRevision, fetchRange } from './repository';
import * as store from './store';

export interface RemoteGguf {
  commit: string;
  /** All the repository's files. */
  names: string[];
  /** The snapshot that they will be in. */
  folder: string;
  files: PlannedFile[];
  header: GgufFile;
}

/** Fetches no weights, and writes nothing. */
export function inspectGguf(
  name: GgufName,
  options: ResolveOptions,
  callbacks: ProgressOptions,
): Promise<RemoteGguf> {
  return withHub(name, options, callbacks, (hub) => inspect(hub, name, options));
}

/** Resolves to the path of its first part. */
export function downloadGguf(
  name: GgufName,
  options: ResolveOptions,
  callbacks: ProgressOptions,
): Promise<string> {
  const root = repositoryFolder(name.repository);
  const work = async (hub: HubConnection): Promise<string> => {
    // Whoever held the lock before may have fetched it.
    const cached = await findCachedGguf(name);
    if (cached) return cached;
    const plan = await inspect(hub, name, options);
    await fetchFiles(hub, plan, callbacks);
    await carryOver(hub, plan);
    await store.writeRef(root, name.revision, plan.commit);
    return join(plan.folder, plan.files[0].name);
  };
  return withHub(name, options, callbacks, (hub) =>
    withLock(store.lockPath(root), () => work(hub), callbacks),
  );
}

/** Refuses a model that could not be run. */
async function inspect(
  hub: HubConnection,
  name: GgufName,
  { checkConfig }: ResolveOptions,
): Promise<RemoteGguf> {
  const { commit, names } = await describeRevision(hub);
  const quant = findQuant(names, name.quant);
  if (!quant) throw noSuchQuant(printHubName({ ...name, quant: undefined }), names, name.quant);
  const folder = join(repositoryFolder(name.repository), 'snapshots', commit);
  const files = await planFiles(hub, commit, folder, quant.files);
  const paths = files.map((file) => `${name.repository}/${file.name}`);
  const parts = await Promise.all(
    files.map((file, index) =>
      readGgufHeader(paths[index], file.size, (offset, length) => fetchRange(hub, file, offset, length)),
    ),
  );
  const header = joinParts(paths, parts);
  const config = ggufConfig(header);
  checkConfig?.(config);
  ggufTokenizer(header.metadata, printHubName(name));
  return { commit, names, folder, files, header };
}

/** The branch is about to move to a newer commit. GGUF files that were fetched before, if unchanged, move with it. */
async function carryOver(hub: HubConnection, { commit, names, folder }: RemoteGguf): Promise<void> {
  const root = repositoryFolder(hub.name.repository);
  const before = await snapshotFolder(root, hub.name.revision);
  if (!before || before === folder) return;
  const kept = (await filesUnder(before)).filter((name) => /\.gguf$/i.test(name) && names.includes(name));
  for (const file of await planFiles(hub, commit, folder, kept)) {
    const blob = store.blobPath(root, file);
    if ((await store.findStored(root, folder, file)) === blob)
      await store.linkIntoSnapshot(blob, folder, file.name);
  }
}
