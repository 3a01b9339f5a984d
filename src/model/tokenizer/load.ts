import { InputError, messageOf } from '../../common/errors';
import type { Tokenizer } from '../../decoding/tokenizer';
import type { Checkpoint } from '../checkpoint/checkpoint';
import { VOCABULARIES } from '../hub/contents';
import { listFolder } from '../hub/folder';
import { readDefinition, type Definition } from './definition';
import { tokenizerFilesIn } from './files';
import { buildPipeline, type Pipeline } from './pipeline';
import { overlaySettings, readSettings, type TokenizerSettings } from './settings';
import { createTokenizer } from './tokenizer';
import { createTokenTable } from './vocabulary';

/** What a LoRA's folder holds of a tokenizer comes before its base's. */
export async function loadTokenizer({
  id,
  reader,
  lora,
}: Pick<Checkpoint, 'id' | 'reader' | 'lora'>): Promise<Tokenizer> {
  const { definition: baseDefinition, settings } = await reader.readTokenizer();
  const base = assemble(id, baseDefinition, settings);
  const names = lora ? tokenizerFilesIn(lora) : [];
  if (!lora || names.length === 0) return base.tokenizer;

  const own = { ...(await listFolder(id, lora)), names };
  const hasVocabulary = VOCABULARIES.some((files) => files.every((name) => names.includes(name)));
  const merged = overlaySettings(settings, await readSettings(own, lora), hasVocabulary);
  const definition = hasVocabulary ? await readDefinition(own, lora, merged) : baseDefinition;
  const { tokenizer, tokens } = assemble(id, definition, merged);
  // A token that was only appended, as for padding, leaves every id of the base its meaning.
  const keepsIds = base.tokens.every((token, at) => token === tokens[at]);
  return keepsIds ? { ...tokenizer, fingerprint: base.tokenizer.fingerprint } : tokenizer;
}

interface Assembled extends Pick<Pipeline, 'tokens'> {
  tokenizer: Tokenizer;
}

function assemble(id: string, definition: Definition, settings: TokenizerSettings): Assembled {
  try {
    const pipeline = buildPipeline(definition, settings);
    const vocabulary = createTokenTable(pipeline, definition);
    const tokenizer = createTokenizer(id, pipeline, vocabulary, settings);
    return { tokenizer, tokens: pipeline.tokens };
  } catch (error) {
    const fault = `The tokenizer of ${id} is damaged or of a kind that is not supported (${messageOf(error)})`;
    throw new InputError(`${fault}. Choose another model.`, 'select-model');
  }
}
