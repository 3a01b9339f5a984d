import type { Tokenizer } from '../../decoding/tokenizer';
import { InputError, messageOf } from '../../trace/errors';
import type { Checkpoint } from '../checkpoint';
import { VOCABULARIES } from '../hub/contents';
import { listFolder } from '../hub/folder';
import { chatWriter } from './chat';
import { readDefinition, type Definition } from './definition';
import { tokenizerFilesIn } from './files';
import { buildPipeline, type Pipeline } from './pipeline';
import { overlaySettings, readSettings, type TokenizerSettings } from './settings';
import { createTokenizer } from './tokenizer';
import { createVocabulary } from './vocabulary';

/** What a LoRA's folder holds of a tokenizer comes before its base's. */
export async function loadTokenizer({
  id,
  folder,
  lora,
}: Pick<Checkpoint, 'id' | 'folder' | 'lora'>): Promise<Tokenizer> {
  const listing = await listFolder(id, folder);
  const settings = await readSettings(listing, folder);
  const base = assemble(id, await readDefinition(listing, folder, settings), settings);
  const names = lora ? tokenizerFilesIn(lora) : [];
  if (!lora || names.length === 0) return base.tokenizer;

  const own = { ...(await listFolder(id, lora)), names };
  const hasVocabulary = VOCABULARIES.some((files) => files.every((name) => names.includes(name)));
  const merged = overlaySettings(settings, await readSettings(own, lora), hasVocabulary);
  const definition = hasVocabulary ? await readDefinition(own, lora, merged) : base.definition;
  const { tokenizer, tokens } = assemble(id, definition, merged);
  // A token that was only appended, as for padding, leaves every id of the base its meaning.
  const keepsIds = base.tokens.every((token, at) => token === tokens[at]);
  return keepsIds ? { ...tokenizer, fingerprint: base.tokenizer.fingerprint } : tokenizer;
}

interface Assembled extends Pick<Pipeline, 'tokens'> {
  tokenizer: Tokenizer;
  definition: Definition;
}

function assemble(id: string, definition: Definition, settings: TokenizerSettings): Assembled {
  try {
    const pipeline = buildPipeline(definition, settings);
    const vocabulary = createVocabulary(pipeline, definition);
    const tokenizer = createTokenizer(pipeline, vocabulary, settings, chatWriter(id, settings));
    return { tokenizer, definition, tokens: pipeline.tokens };
  } catch (error) {
    const fault = `The tokenizer of ${id} is damaged or of a kind that is not supported (${messageOf(error)})`;
    throw new InputError(`${fault}. Choose another model.`, 'select-model');
  }
}
