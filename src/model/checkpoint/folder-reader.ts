// The reader for a folder as Transformers saves it: config.json, the tokenizer's files and safetensors.
import { join } from 'node:path';
import { findContents, type CheckpointFiles } from '../hub/contents';
import { listFolder } from '../hub/folder';
import { guardWeights, type FolderAtRevision } from '../revision/checkpoint';
import { readDefinition } from '../tokenizer/definition';
import { readSettings } from '../tokenizer/settings';
import type { CheckpointReader } from './reader';
import { openSafetensors } from './safetensors';

/** What Transformers' classes put before the tensor names that the families use. */
const NAME_PREFIXES = [
  '',
  'transformer.',
  'model.',
  'gpt_neox.',
  'model.language_model.',
  'language_model.model.',
  'language_model.',
];

export function folderReader(files: FolderAtRevision): CheckpointReader {
  const { id, folder } = files;
  const contents = async (): Promise<CheckpointFiles> => findContents(await listFolder(id, folder));
  return {
    path: folder,
    readConfig: async () => (await contents()).config,
    async readTokenizer() {
      const listing = await listFolder(id, folder);
      const settings = await readSettings(listing, folder);
      return { settings, definition: await readDefinition(listing, folder, settings) };
    },
    async openWeights() {
      const { weightFiles } = await contents();
      const paths = weightFiles.map((name) => join(folder, name));
      return {
        weights: await openSafetensors(id, paths, NAME_PREFIXES),
        guard: guardWeights(files, weightFiles),
      };
    },
  };
}
