import { join } from 'node:path';
import { InputError } from '../../common/errors';
import { formatBytes } from '../../common/limits';
import type { ProgressOptions } from '../../common/progress';
import { explainFault } from '../../files/faults';
import { withLock } from '../../files/lock';
import type { CheckpointPlan, ResolveOptions } from '../checkpoint/checkpoint';
import { UnknownModelError } from '../checkpoint/misspelling';
import { fetchBlob } from './blob';
import { findSnapshot, repositoryFolder, type Snapshot } from './cache';
import { HubConnection } from './connection';
import { findContents, type Listing } from './contents';
import { findToken, offlineSwitch } from './environment';
import { printHubName, type HubName } from './name';
import { describeFile, describeRevision, fetchJson, type RemoteFile } from './repository';
import * as store from './store';

export type PlannedFile = RemoteFile & { missingBytes: number };

/** A snapshot to be, with its files in the order in which they are fetched. */
interface Plan extends Snapshot {
  files: PlannedFile[];
}

const PROGRESS_MS = 100;

export function planDownload(
  name: HubName,
  options: ResolveOptions,
  callbacks: ProgressOptions,
): Promise<CheckpointPlan> {
  return withHub(name, options, callbacks, async (hub) => {
    const { contents, files } = await makePlan(hub, options);
    const weights = files.filter((file) => contents.weightFiles.includes(file.name));
    return {
      config: contents.config,
      downloadBytes: sum(files.map((file) => file.missingBytes)),
      weightBytes: sum(weights.map((file) => file.size)),
    };
  });
}

/** Runs `read` over the repository's files on the hub, and writes nothing to the cache. */
export function withRemoteListing<T>(
  name: HubName,
  options: ResolveOptions,
  callbacks: ProgressOptions,
  read: (listing: Listing) => Promise<T>,
): Promise<T> {
  return withHub(name, options, callbacks, async (hub) => read(await listRepository(hub)));
}

export function download(
  name: HubName,
  options: ResolveOptions,
  callbacks: ProgressOptions,
): Promise<Snapshot> {
  const root = repositoryFolder(name.repository);
  const work = async (hub: HubConnection): Promise<Snapshot> => {
    // Whoever held the lock before may have fetched it all.
    const cached = await findSnapshot(name);
    if (cached) {
      options.checkConfig?.(cached.contents.config);
      return cached;
    }
    const plan = await makePlan(hub, options);
    await fetchFiles(hub, plan, callbacks);
    await store.writeRef(root, name.revision, plan.commit);
    return plan;
  };
  return withHub(name, options, callbacks, (hub) =>
    withLock(store.lockPath(root), () => work(hub), callbacks),
  );
}

export async function withHub<T>(
  name: HubName,
  options: ResolveOptions,
  callbacks: ProgressOptions,
  work: (hub: HubConnection) => Promise<T>,
): Promise<T> {
  const offline = offlineSwitch();
  if (offline) {
    const fault = `${printHubName(name)} is not in the cache, or not whole, and ${offline} forbids a download`;
    throw new UnknownModelError(`${fault}. Unset it, or choose a model on this machine.`, 'hub-unreachable');
  }
  const hub = new HubConnection(name, await findToken(options.hubToken), callbacks);
  try {
    return await work(hub);
  } catch (error) {
    if (error instanceof InputError && error.remedy && !hub.hasFoundRepository)
      throw new UnknownModelError(error.message, error.remedy);
    throw explainFault(error, 'write', repositoryFolder(name.repository));
  } finally {
    await hub.close();
  }
}

async function listRepository(hub: HubConnection): Promise<Listing & { commit: string }> {
  const { commit, names } = await describeRevision(hub);
  const readJson: Listing['readJson'] = (name) => fetchJson(hub, commit, name);
  return { id: printHubName(hub.name), commit, names, isOnHub: true, readJson };
}

/** Writes nothing, so a model that is refused leaves no trace in the cache. */
async function makePlan(hub: HubConnection, { checkConfig }: ResolveOptions): Promise<Plan> {
  const root = repositoryFolder(hub.name.repository);
  const { commit, ...listing } = await listRepository(hub);
  const folder = join(root, 'snapshots', commit);
  const contents = await findContents(listing, checkConfig);
  const files = await planFiles(hub, commit, folder, [...contents.smallFiles, ...contents.weightFiles]);
  return { commit, folder, contents, files };
}

export function planFiles(
  hub: HubConnection,
  commit: string,
  snapshot: string,
  names: readonly string[],
): Promise<PlannedFile[]> {
  const root = repositoryFolder(hub.name.repository);
  return Promise.all(
    names.map(async (name) => {
      const file = await describeFile(hub, commit, name);
      return { ...file, missingBytes: await store.bytesToFetch(root, snapshot, file) };
    }),
  );
}

/** The optional files come before the tokenizer and the weights, so a snapshot that looks whole is whole. */
export async function fetchFiles(
  hub: HubConnection,
  { folder, files }: Pick<Plan, 'folder' | 'files'>,
  callbacks: ProgressOptions,
): Promise<void> {
  const id = printHubName(hub.name);
  const root = repositoryFolder(hub.name.repository);
  const total = sum(files.map((file) => file.size));
  const missing = sum(files.map((file) => file.missingBytes));
  await store.createFolders(root);
  await store.checkSpace(root, id, missing);

  const amount =
    missing < total ? `${formatBytes(missing)} left of ${formatBytes(total)}` : formatBytes(total);
  const message = `Downloading ${id} (${amount})`;
  let done = total - missing;
  let reported = -Infinity;
  const report = (): void => {
    reported = performance.now();
    callbacks.progress?.({ message, done, total });
  };
  callbacks.log?.(`${message} into ${root}`);
  report();

  for (const file of files) {
    const blob = store.blobPath(root, file);
    const others = done - (file.size - file.missingBytes);
    const received = (bytes: number): void => {
      done = others + bytes;
      if (performance.now() - reported >= PROGRESS_MS) report();
    };
    const stored = await store.findStored(root, folder, file);
    if (!stored) await fetchBlob(hub, file, blob, { signal: callbacks.signal, received });
    if (!stored || stored === blob) await store.linkIntoSnapshot(blob, folder, file.name);
    received(file.size);
  }
  report();
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, value) => total + value, 0);
}
