import { loadModel } from '../../src/model/load';
import { resolveCheckpoint } from '../../src/model/resolve';
import { loadTokenizer } from '../../src/model/tokenizer/load';

/** On the CPU at fp32, unless `options` says otherwise. Call `model.dispose()` when done. */
export async function openModel(id: string, options = {}, hooks = {}) {
  const checkpoint = await resolveCheckpoint(id);
  const model = await loadModel(checkpoint, { device: 'cpu', precision: 'fp32', ...options }, hooks);
  return { model, tokenizer: await loadTokenizer(checkpoint) };
}
