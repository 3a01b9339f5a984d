// fp16 is checked at every load against the CPU at fp32. Some models overflow it, and often only in late layers.
import { InputError } from '../../common/errors';
import type { ProgressOptions } from '../../common/progress';
import type { Checkpoint } from '../checkpoint/checkpoint';
import type { Architecture } from '../families/architecture';
import { NotFiniteError } from '../runtime/lm-head';
import { availableMemory, weightBytes } from '../runtime/memory';
import type { ModelRunner } from '../runtime/model-runner';
import { openSource } from '../source';
import { recallEntropies, rememberEntropies } from './remembered';
import { entropyGap, firstBlocks, PROBE_STEPS, PROBE_TOLERANCE, probeRunner, probeSource } from './trials';

/** Of the available memory. Loading takes more than the loaded weights do. */
const REFERENCE_SHARE = 0.5;

/** The device works, but not at fp16. The message completes "The device NAME …". */
export class HalfPrecisionError extends InputError {}

/** How many of the first blocks the CPU has room for at fp32. */
export function referenceBlocks(architecture: Architecture, available = availableMemory()): number {
  const fits = (count: number): boolean =>
    weightBytes(firstBlocks({ architecture }, count).architecture, 'fp32') <= REFERENCE_SHARE * available;
  let count = architecture.blocks.length;
  while (count > 1 && !fits(count)) count--;
  return count;
}

/** The probe's entropies on the CPU at fp32. Ask before the model is loaded, while there is room. */
export async function referenceEntropies(
  checkpoint: Checkpoint,
  architecture: Architecture,
  threads: number,
  callbacks: ProgressOptions,
): Promise<number[]> {
  const blocks = referenceBlocks(architecture);
  const known = await recallEntropies(checkpoint.revision);
  if (known && known.length >= blocks * PROBE_STEPS) return known;
  callbacks.progress?.({ message: `Running ${checkpoint.id} at fp32 once, to check fp16 against` });
  const source = await openSource(checkpoint, 'fp32', callbacks);
  try {
    const cpu = { provider: 'cpu' as const, threads };
    const { entropies } = await probeSource(firstBlocks(source, blocks), cpu, callbacks.signal);
    await rememberEntropies(checkpoint.revision, entropies);
    return entropies;
  } finally {
    source.close();
  }
}

/** Runs the whole model, so an overflow shows in any layer, even one that the reference had no room for. */
export async function checkHalfPrecision(
  runner: ModelRunner,
  reference: readonly number[],
  signal?: AbortSignal,
): Promise<void> {
  const { entropies } = await probeRunner(runner, signal).catch((error: unknown) => {
    throw error instanceof NotFiniteError ? new HalfPrecisionError('overflows at fp16 on this model') : error;
  });
  await runner.clearCache();
  const gap = entropyGap(entropies, reference);
  if (gap <= PROBE_TOLERANCE.fp16) return;
  throw new HalfPrecisionError(
    `gives entropies at fp16 that differ from fp32's by ${gap.toPrecision(2)} nats, where ${PROBE_TOLERANCE.fp16} is allowed`,
  );
}
