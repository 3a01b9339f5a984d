// Reads Ollama's store, and never writes there. It holds:
//   manifests/HOST/NAMESPACE/MODEL/TAG  a model's layers, each with a digest
//   blobs/sha256-HEX                    a layer's contents
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors';
import { readJsonObject } from '../../files/json';
import { UnknownModelError } from '../checkpoint/misspelling';
import { ollamaFolders } from './environment';
import { filesUnder } from './folder';

export const OLLAMA_PREFIX = 'ollama:';

const DEFAULTS = ['registry.ollama.ai', 'library'];

const manifestSchema = z.object({
  layers: z
    .array(z.object({ mediaType: z.string(), digest: z.string().regex(/^sha256[:-][\da-f]{64}$/) }))
    .nullable(),
});

export interface OllamaModel {
  /** With the name that `ollama list` shows. */
  id: string;
  store: string;
  /** HOST/NAMESPACE/MODEL/TAG. */
  manifest: string;
}

export async function listOllamaModels(): Promise<OllamaModel[]> {
  const found: OllamaModel[] = [];
  for (const store of ollamaFolders()) {
    for (const manifest of await filesUnder(join(store, 'manifests'))) {
      const parts = manifest.split('/');
      if (parts.length !== 4 || parts[3].startsWith('.')) continue;
      const skipped = parts.findIndex((part, index) => part !== DEFAULTS[index]);
      const id = `${OLLAMA_PREFIX}${parts.slice(skipped, 3).join('/')}:${parts[3]}`;
      if (!found.some((other) => other.id === id)) found.push({ id, store, manifest });
    }
  }
  return found;
}

/** `id` is `ollama:[HOST/][NAMESPACE/]MODEL[:TAG]`. As in Ollama, case does not count. */
export async function findOllamaModel(id: string): Promise<OllamaModel> {
  const name = id.slice(OLLAMA_PREFIX.length);
  const [, path, tag = 'latest'] = /^(?:https?:\/\/)?(.*?)(?::([^:/]*))?$/s.exec(name)!;
  const parts = path.split('/');
  const wanted = [...DEFAULTS.slice(0, Math.max(0, 3 - parts.length)), ...parts, tag].join('/');
  const models = await listOllamaModels();
  const found =
    models.find(({ manifest }) => manifest === wanted) ??
    models.find(({ manifest }) => manifest.toLowerCase() === wanted.toLowerCase());
  if (found) return found;
  throw new UnknownModelError(
    `Ollama has no model ${JSON.stringify(name)} in ${ollamaFolders().join(' or ')}. Get it with "ollama pull", or set OLLAMA_MODELS to the folder that Ollama uses.`,
    'select-model',
  );
}

/** The path of the model's GGUF file. */
export async function ollamaBlob({ id, store, manifest }: OllamaModel): Promise<string> {
  const refusal = (fault: string): InputError => new InputError(`${id} ${fault}.`, 'select-model');
  const parsed = manifestSchema.safeParse(await readJsonObject(join(store, 'manifests', manifest)));
  if (!parsed.success) throw refusal('has a damaged manifest. Get it again with "ollama pull"');
  const blobsOf = (kind: string): string[] =>
    (parsed.data.layers ?? [])
      .filter(({ mediaType }) => mediaType === `application/vnd.ollama.image.${kind}`)
      .map(({ digest }) => join(store, 'blobs', digest.replace(':', '-')));

  const blobs = blobsOf('model');
  if (blobs.length !== 1) {
    const cause =
      blobs.length > 1 ? 'several files of weights' : 'no GGUF file, as cloud and MLX models have none';
    throw refusal(`has ${cause}. Choose another tag of it`);
  }
  const [blob] = blobs;
  if (blobsOf('adapter').length > 0) {
    throw refusal(
      `has an adapter layer, which cannot be applied. Merge it with llama-export-lora, or name the base model alone: ${blob}`,
    );
  }
  if (!existsSync(blob)) throw refusal(`lacks its file ${blob}. Get it again with "ollama pull"`);
  return blob;
}
