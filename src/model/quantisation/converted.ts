// The int8 and int4 copies of a model's matrices: made once, and kept in the user's cache folder.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { ProgressOptions } from '../../common/progress';
import { explainFault } from '../../files/faults';
import { withLock } from '../../files/lock';
import { writeAtomically } from '../../files/write';
import type { Checkpoint } from '../checkpoint/checkpoint';
import type { WeightsGuard } from '../checkpoint/reader';
import { openSafetensors } from '../checkpoint/safetensors';
import type { Weights } from '../checkpoint/weights';
import { expandHome, inUserCache } from '../hub/environment';
import { parseHubName } from '../hub/name';
import type { Scheme } from './quantise';
import { quantisedFile, widenedFile, type Original } from './quantised-file';

/** Part of every file's name. Raise it when the files' contents change. */
const LAYOUT = 2;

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

export async function openConverted(
  { id, revision }: Checkpoint,
  original: Original & { guard: WeightsGuard },
  scheme: Scheme | undefined,
  callbacks: ProgressOptions,
): Promise<Weights> {
  const path = join(
    folderOf(id),
    `${revision}.${scheme ? `int${scheme.bits}` : 'fp32'}.v${LAYOUT}.safetensors`,
  );
  const open = (): Promise<Weights> => openSafetensors(id, [path]);
  async function* contents(): AsyncGenerator<Uint8Array> {
    yield* scheme ? quantisedFile(original, scheme, callbacks) : widenedFile(original, callbacks);
    // Before the copy takes its name, which says what it was made from.
    await original.guard.check();
  }
  const convert = async (): Promise<Weights> => {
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
