// A home folder in which Ollama, LM Studio and llama.cpp each keep some tiny GGUF files.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ggufFixture } from './gguf-files';
import { scratchFolder } from './scratch';

export const ggufBytes = (name: string) => readFileSync(ggufFixture(name));

export const SPLIT_ENDINGS = [1, 2, 3].map((part) => `-0000${part}-of-00003`);

/** With every `from` replaced by a text of the same length. */
export function respelled(bytes: Buffer, from: string, to: string): Buffer {
  return Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');
}

export function writeInto(path: string, contents: string | Buffer): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents);
  return path;
}

/** `layers` are by the last word of their type. Returns the paths of their blobs. */
export function addToOllama(
  store: string,
  manifest: string,
  layers: Record<string, string | Buffer>,
): string[] {
  const entries = Object.entries(layers).map(([kind, contents]) => {
    const hex = createHash('sha256').update(contents).digest('hex');
    const path = writeInto(join(store, 'blobs', `sha256-${hex}`), contents);
    return { path, layer: { mediaType: `application/vnd.ollama.image.${kind}`, digest: `sha256:${hex}` } };
  });
  writeInto(
    join(store, 'manifests', manifest),
    JSON.stringify({ layers: entries.map(({ layer }) => layer) }),
  );
  return entries.map(({ path }) => path);
}

/** Each is in its program's default place under `home`, and `variables` name the same places. */
export function installGgufs() {
  const home = scratchFolder();
  const [ollama, lmStudio, llamaCpp] = ['.ollama/models', '.lmstudio', '.cache/llama.cpp'].map((name) =>
    join(home, name),
  );
  const [, blob] = addToOllama(ollama, 'registry.ollama.ai/library/tiny/latest', {
    template: '{{ .Prompt }}',
    model: ggufBytes('qwen3'),
  });
  addToOllama(ollama, 'registry.ollama.ai/someone/base/1b', { model: ggufBytes('gpt2') });
  addToOllama(ollama, 'hf.co/Owner/Repo-GGUF/Q8_0', { model: ggufBytes('llama') });
  const inStudio = (name: string) => join(lmStudio, 'models/publisher/Tiny-GGUF', `${name}.gguf`);
  const parts = SPLIT_ENDINGS.map((ending) =>
    writeInto(inStudio(`Tiny-F16${ending}`), ggufBytes(`split${ending}`)),
  );
  writeInto(inStudio('mmproj-F16'), ggufBytes('gpt2'));
  const loose = writeInto(join(llamaCpp, 'owner_repo_tiny.gguf'), ggufBytes('gemma2'));
  const variables = { OLLAMA_MODELS: ollama, LMSTUDIO_HOME: lmStudio, LLAMA_CACHE: llamaCpp };
  return { home, ollama, lmStudio, llamaCpp, blob, parts, loose, variables };
}
