import { join } from 'node:path';
import { InputError } from '../../trace/errors';
import { settleFit, type AdapterSettings } from '../../trace/fit';
import type { Checkpoint } from '../checkpoint';
import { projectionsOf } from '../families/architecture';
import type { Source } from '../source';
import { loadTokenizer } from '../tokenizer/load';
import { adapterShapes } from './adapter';
import { withLora } from './lora';
import type { Tensors } from './products';
import { readTensors, WEIGHTS_FILE } from './stored';

export interface Adapter {
  tensors: Tensors;
  gate?: { epsilon: number; endTokens: readonly number[] };
}

/** The base model's source, with the checkpoint's LoRA and adapter. On a fault the source is closed. */
export async function adaptSource(source: Source, checkpoint: Checkpoint): Promise<Source> {
  const { architecture, matrices } = source;
  try {
    const { lora } = checkpoint;
    return {
      ...source,
      matrices: lora ? await withLora(matrices, architecture.blocks.flatMap(projectionsOf), lora) : matrices,
      adapter: await readAdapter(checkpoint, architecture.hidden),
    };
  } catch (error) {
    source.close();
    throw error;
  }
}

async function readAdapter(checkpoint: Checkpoint, hidden: number): Promise<Adapter | undefined> {
  if (!checkpoint.adapter) return undefined;
  const { folder, fit } = checkpoint.adapter;
  const settings = settleFit(fit).settings as AdapterSettings;
  const tensors = await readTensors(join(folder, WEIGHTS_FILE), adapterShapes(hidden, settings));
  if (settings.epsilon === undefined) return { tensors };
  const { endTokens } = await loadTokenizer(checkpoint);
  if (endTokens.length === 0) throw new InputError(`${folder} needs an end token, and its model has none.`);
  return { tensors, gate: { epsilon: settings.epsilon, endTokens } };
}
