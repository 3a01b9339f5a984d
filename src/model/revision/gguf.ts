import { createHash } from 'node:crypto';
import type { ProgressOptions } from '../../common/progress';
import { digestFile } from './file-digest';

/**
 * Depends on every byte and on no name, so a file has one revision wherever it lies. For a single file it is the start
 * of the SHA-256 that Ollama and the hub show. A hub's commit would not do: it is the same for every quantisation.
 */
export async function ggufRevision(
  paths: readonly string[],
  callbacks: ProgressOptions = {},
): Promise<string> {
  const digests: string[] = [];
  for (const path of paths) digests.push((await digestFile(path, callbacks)).sha256);
  return (
    digests.length === 1 ? digests[0] : createHash('sha256').update(digests.join()).digest('hex')
  ).slice(0, 40);
}
