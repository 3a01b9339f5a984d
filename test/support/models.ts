import { attachAdapter } from '../../src/model/adapters/attach';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { loadCheckpoint } from '../../src/model/load';
import { loadTokenizer } from '../../src/model/tokenizer/load';

/** On the CPU at fp32, unless `options` says otherwise. Call `model.dispose()` when done. */
export async function openModel(id: string, options = {}, callbacks = {}) {
  const checkpoint = await resolveCheckpoint(id);
  const { adapter, revision } = checkpoint;
  const choice = { device: 'cpu', precision: 'fp32', ...options };
  const runner = await loadCheckpoint(adapter?.fittedOn ?? checkpoint, choice, callbacks);
  const tokenizer = await loadTokenizer(checkpoint);
  const adapted = adapter && (await attachAdapter(runner, { ...adapter, revision }, tokenizer.endTokens));
  return { model: { ...runner, ...adapted }, tokenizer };
}
