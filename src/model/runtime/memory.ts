// What a model needs of this machine's memory, and what there is.
import { freemem, totalmem } from 'node:os';
import type { Precision } from '../../common/settings';
import type { Architecture } from '../families/architecture';
import { projectionsOf } from '../families/projections';

/** Node, the runtime, a tokenizer and working space. */
const OVERHEAD_BYTES = 400e6;
const TYPICAL_TOKENS = 1024;
const BYTES_PER_WEIGHT: Record<Precision, number> = { fp32: 4, fp16: 2, int8: 1.1, int4: 0.75, stored: 1 };

export function weightCount(architecture: Architecture): number {
  const inBlocks = projectionsOf(architecture).reduce(
    (sum, { inputs, outputs }) => sum + inputs * outputs,
    0,
  );
  return inBlocks + architecture.hidden * architecture.vocabularySize;
}

export function weightBytes(architecture: Architecture, precision: Precision): number {
  return weightCount(architecture) * BYTES_PER_WEIGHT[precision];
}

/** What the cache holds for one token: its states, and what later tokens read of it. */
export function bytesPerToken({ blocks, hidden }: Architecture): number {
  const widths = blocks.map(({ mixer: { part } }) =>
    part.kind === 'attention'
      ? 2 * part.keyValueHeads * part.headSize
      : part.input.outputs + part.valueHeads * (part.keySize + part.valueSize + 2),
  );
  return 4 * widths.reduce((sum, width) => sum + width + hidden, hidden);
}

export function estimateMemory(architecture: Architecture): Record<Precision, number> {
  const rest = OVERHEAD_BYTES + bytesPerToken(architecture) * Math.min(architecture.context, TYPICAL_TOKENS);
  const at = (precision: Precision): number => Math.round(rest + weightBytes(architecture, precision));
  return { fp32: at('fp32'), fp16: at('fp16'), stored: at('stored'), int8: at('int8'), int4: at('int4') };
}

/** The machine's memory, or a container's share of it. */
function installedMemory(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Infinity);
}

export function availableMemory(): number {
  // macOS counts its file cache as used, though it gives that up on demand.
  return Math.min(installedMemory(), process.platform === 'darwin' ? 0.75 * totalmem() : freemem());
}

/** The published context, or the largest power of two whose cache fits in a quarter of the memory. */
export function usableContext(architecture: Architecture): number {
  const fitting = 2 ** Math.floor(Math.log2(installedMemory() / 4 / bytesPerToken(architecture)));
  return Math.min(architecture.context, Math.max(fitting, 2 * TYPICAL_TOKENS));
}
