import type { Tokenizer } from '../../decoding/tokenizer';
import { InputError, messageOf } from '../../trace/errors';
import type { Checkpoint } from '../checkpoint';
import { listFolder } from '../hub/folder';
import { chatWriter } from './chat';
import { readDefinition } from './definition';
import { buildPipeline } from './pipeline';
import { readSettings } from './settings';
import { createTokenizer } from './tokenizer';
import { createVocabulary } from './vocabulary';

export async function loadTokenizer({ id, folder }: Pick<Checkpoint, 'id' | 'folder'>): Promise<Tokenizer> {
  const listing = await listFolder(id, folder);
  const settings = await readSettings(listing, folder);
  const definition = await readDefinition(listing, folder, settings);
  try {
    const pipeline = buildPipeline(definition, settings);
    return createTokenizer(
      pipeline,
      createVocabulary(pipeline, definition),
      settings,
      chatWriter(id, settings),
    );
  } catch (error) {
    const fault = `The tokenizer of ${id} is damaged or of a kind that is not supported (${messageOf(error)})`;
    throw new InputError(`${fault}. Choose another model.`, 'select-model');
  }
}
