// The converted copies of a model's matrices: made once, and kept in the user's cache folder.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { dirname, join, parse } from 'node:path';
import type { ProgressOptions } from '../../common/progress';
import type { Precision } from '../../common/settings';
import { explainFault } from '../../files/faults';
import { withLock } from '../../files/lock';
import { writeAtomically } from '../../files/write';
import type { Checkpoint } from '../checkpoint/checkpoint';
import type { WeightsGuard } from '../checkpoint/reader';
import { openSafetensors } from '../checkpoint/safetensors';
import type { Weights } from '../checkpoint/weights';
import { expandHome, inUserCache } from '../hub/environment';
import { parseHubName } from '../hub/name';
import { convertedFile, convertedTensors } from './converted-file';
import type { EncodedMatrix } from './encoding';

/** Part of every file's name. Raise it when the files' contents change, and ROUNDING_VERSION if the numbers do. */
const LAYOUT = 3;

function folderOf(id: string): string {
  const name = existsSync(expandHome(id)) ? expandHome(id) : (parseHubName(id)?.repository ?? id);
  const digest = createHash('sha256').update(name).digest('hex').slice(0, 12);
  return inUserCache('converted', `${name.replace(/[^\w.-]+/g, '-').slice(-60)}-${digest}`);
}

export async function convertedBytes(id: string): Promise<number> {
  const folder = folderOf(id);
  const names = await readdir(folder).catch(() => []);
  const stats = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => undefined)));
  return stats.reduce((sum, file) => sum + (file?.isFile() ? file.size : 0), 0);
}

export async function deleteConverted(id: string): Promise<void> {
  await rm(folderOf(id), { recursive: true, force: true }).catch((error: unknown) => {
    throw explainFault(error, 'write', folderOf(id));
  });
}

/** False if a copy would lie on another drive than one of these files. */
export function sharesDrive(id: string, paths: readonly string[]): boolean {
  const driveOf = (path: string): string => parse(path).root.toLowerCase();
  return paths.every((path) => driveOf(path) === driveOf(folderOf(id)));
}

/** Undefined if every matrix can be used in place. */
export async function openConverted(
  { id, revision }: Checkpoint,
  { weights, guard }: { weights: Weights; guard: WeightsGuard },
  precision: Precision,
  matrices: readonly EncodedMatrix[],
  callbacks: ProgressOptions,
): Promise<Weights | undefined> {
  const tensors = convertedTensors(matrices);
  if (tensors.length === 0) return undefined;
  const path = join(folderOf(id), `${revision}.${precision}.v${LAYOUT}.safetensors`);
  async function open(): Promise<Weights> {
    const copy = await openSafetensors(id, [path]);
    if (tensors.every(({ name, shape }) => String(copy.lookUp(name)?.shape) === String(shape))) return copy;
    throw new Error(`${path} does not hold the tensors that were written to it.`);
  }
  async function* contents(): AsyncGenerator<Uint8Array> {
    const form = precision === 'stored' ? "the runtime's layout" : precision;
    yield* convertedFile(weights, matrices, `Converting to ${form}, once`, callbacks);
    // Before the copy takes its name, which says what it was made from.
    await guard.check();
  }
  const convert = async (): Promise<Weights> => {
    await removeOutdated(id, revision);
    await writeAtomically(path, contents());
    return open();
  };
  // A copy that is missing or damaged is made anew, unless another process has done so meanwhile.
  return open().catch(async () => {
    await mkdir(dirname(path), { recursive: true }).catch((error: unknown) => {
      throw explainFault(error, 'write', path);
    });
    return withLock(path, () => open().catch(convert), callbacks);
  });
}

/** A path, or a name of Ollama's, has one revision at a time. A hub's name may have several in use. */
async function removeOutdated(id: string, revision: string): Promise<void> {
  const [folder, hasOneRevision] = [folderOf(id), existsSync(expandHome(id)) || id.startsWith('ollama:')];
  for (const name of await readdir(folder)) {
    const [, madeFrom, layout] = /^(.+)\.\w+\.v(\d+)\.safetensors$/.exec(name) ?? [];
    // Windows keeps a file that another process has open. A later conversion tries again.
    if (layout && (Number(layout) < LAYOUT || (hasOneRevision && madeFrom !== revision)))
      await rm(join(folder, name)).catch(() => undefined);
  }
}
