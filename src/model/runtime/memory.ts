// What a model needs of this machine's memory, and what there is.
import { PRECISIONS, type Precision } from '../../common/settings';
import type { CheckpointPlan } from '../checkpoint/checkpoint';
import { hostFacts, installedFor, roomFor } from '../devices/room';
import type { Architecture } from '../families/architecture';
import { projectionsOf } from '../families/projections';
import { weightFootprint } from '../quantisation/footprint';

/** Node, the runtime, a tokenizer and working space. */
const OVERHEAD_BYTES = 400e6;
const TYPICAL_TOKENS = 1024;
/** A footprint is rough, and a refusal must not rest on its error. */
const SURE_SHARE = 0.9;

type WeightFiles = Pick<CheckpointPlan, 'fileType' | 'weightBytes'>;

export function weightCount(architecture: Architecture): number {
  const inBlocks = projectionsOf(architecture).reduce(
    (sum, { inputs, outputs }) => sum + inputs * outputs,
    0,
  );
  return inBlocks + architecture.hidden * architecture.vocabularySize;
}

export function weightBytes(architecture: Architecture, precision: Precision, files?: WeightFiles): number {
  const file =
    files?.fileType === undefined ? undefined : { fileType: files.fileType, bytes: files.weightBytes };
  return weightFootprint(architecture, precision, file);
}

/** What the cache holds for one token: its states, and what later tokens read of it. */
export function bytesPerToken({ blocks, hidden }: Architecture, precision: Precision = 'fp32'): number {
  const keyBytes = precision === 'fp16' ? 2 : 4;
  const sizes = blocks.map(({ mixer: { part } }) => {
    if (part.kind !== 'attention')
      return 4 * (part.input.outputs + part.valueHeads * (part.keySize + part.valueSize + 2));
    return 'sharedWith' in part.inputs ? 0 : keyBytes * 2 * part.keyValueHeads * part.headSize;
  });
  return sizes.reduce((sum, size) => sum + size + 4 * hidden, 4 * hidden);
}

/** With a text of typical length. */
export function estimateMemory(architecture: Architecture, files?: WeightFiles): Record<Precision, number> {
  const tokens = Math.min(architecture.context, TYPICAL_TOKENS);
  const at = (precision: Precision): number =>
    OVERHEAD_BYTES +
    tokens * bytesPerToken(architecture, precision) +
    weightBytes(architecture, precision, files);
  return Object.fromEntries(PRECISIONS.map((name) => [name, at(name)])) as Record<Precision, number>;
}

/** With less than this the model cannot run at all. */
export function leastMemory(architecture: Architecture, precision: Precision, files?: WeightFiles): number {
  return SURE_SHARE * weightBytes(architecture, precision, files);
}

export function availableMemory(): number {
  return roomFor('cpu', hostFacts(), 'free').bytes;
}

/** The published context, or the largest power of two whose cache fits in a quarter of the memory. */
export function usableContext(architecture: Architecture): number {
  const fitting = 2 ** Math.floor(Math.log2(installedFor(hostFacts()) / 4 / bytesPerToken(architecture)));
  return Math.min(architecture.context, Math.max(fitting, 2 * TYPICAL_TOKENS));
}
