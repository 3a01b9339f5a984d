import type { ProgressOptions } from '../common/progress';
import type { Precision } from '../common/settings';
import { readLora } from './adapters/lora';
import type { Checkpoint } from './checkpoint/checkpoint';
import { headOf } from './checkpoint/parameters';
import type { WeightsGuard } from './checkpoint/reader';
import type { Weights } from './checkpoint/weights';
import { describeModel } from './families';
import type { Architecture, Projection } from './families/architecture';
import type { GraphEdit } from './graph/hook-points';
import { encodedMatrices, type Matrices } from './graph/matrices';
import { openConverted, sharesDrive } from './quantisation/converted';
import { convertedTensors } from './quantisation/converted-file';
import { allCopied, encodeMatrices, type Layout } from './quantisation/encoding';

/** A checkpoint opened at one precision: all that the graphs are built from. */
export interface ModelSource {
  architecture: Architecture;
  precision: Precision;
  weights: Weights;
  matrices: Matrices;
  head: Projection;
  /** A LoRA's. */
  edits: readonly GraphEdit[];
  guard: WeightsGuard;
  close(): void;
}

/**
 * With the checkpoint's LoRA, if it has one. An adapter is attached to the loaded model instead. The `layout` of
 * quantised tensors follows from their size, unless it is given.
 */
export async function openSource(
  checkpoint: Checkpoint,
  precision: Precision,
  callbacks: ProgressOptions,
  layout?: Layout,
): Promise<ModelSource> {
  const { reader, lora } = checkpoint;
  callbacks.log?.(`Reading ${reader.path}.`);
  const architecture = describeModel(await reader.readConfig());
  const { weights, guard } = await reader.openWeights();
  const head = headOf(weights, architecture);
  try {
    const model = {
      id: checkpoint.id,
      architecture,
      weights,
      head,
      isGguf: reader.readFileType !== undefined,
    };
    // A missing matrix is found here, before any slow work.
    let encoded = encodeMatrices(model, precision, layout);
    const edits = lora ? await readLora(lora, architecture) : [];
    const whole = checkpoint.base ?? checkpoint;
    if (!sharesDrive(whole.id, weights.paths) && convertedTensors(encoded).length > 0)
      encoded = allCopied(encoded);
    const converted = await openConverted(whole, { weights, guard }, precision, encoded, callbacks);
    const matrices = encodedMatrices(weights, converted, encoded);
    const close = (): void => [weights, converted].forEach((files) => files?.close());
    return { architecture, precision, weights, matrices, head, guard, edits, close };
  } finally {
    // A file is opened again when it is next read.
    weights.close();
  }
}
