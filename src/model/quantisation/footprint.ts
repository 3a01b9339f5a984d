// How much memory a model's matrices take once they are loaded, before any of its files is read.
import { isQuantisedFile } from '../../common/precision';
import type { Precision } from '../../common/settings';
import type { Architecture } from '../families/architecture';
import { projectionsOf } from '../families/projections';

/** Node, the runtime, a tokenizer and working space. */
const OTHER_BYTES = 450e6;

/** What the matrices of a file may take at `stored`, if the process is to stay within 1.5 times its size or 1.5 GB. */
export function storedBudget(fileBytes: number): number {
  return 1.5 * Math.max(fileBytes, 1e9) - OTHER_BYTES;
}

/**
 * Bytes for 32 weights in each layout of encoding.ts, the fastest first. Most files hold their head and some other
 * matrices in a wider type, which these allow for.
 */
const STORED_BYTES: [fileType: RegExp, layouts: number[]][] = [
  [/^F32/, [128]],
  [/^B?F16/, [64]],
  [/^Q8_0/, [44, 36]],
  [/^Q6_K/, [56, 40, 35]],
  [/^Q5_/, [50, 40, 35]],
  [/^Q4_K_M/, [32, 28, 23]],
  [/^Q4_(K|1)/, [29, 26, 21]],
  [/^Q4_0/, [25, 23, 22]],
  [/^Q[23]_K/, [34, 28, 22]],
  [/^(IQ4|MXFP4)/, [46, 37, 36]],
];

const BYTES: Record<Exclude<Precision, 'stored'>, { block: number; expert: number; head: number }> = {
  fp32: { block: 128, expert: 128, head: 128 },
  fp16: { block: 64, expert: 64, head: 64 },
  int8: { block: 35, expert: 44, head: 34 },
  int4: { block: 28, expert: 28, head: 34 },
};

/** The names of the matrices that run only for the tokens that a router sends them. */
export function routedNames({ blocks }: Architecture): Set<string> {
  const experts = blocks.flatMap(({ feedForward: { part } }) =>
    part.kind === 'experts' ? part.experts : [],
  );
  return new Set(
    experts.flatMap(({ gate, up, down }) => [
      up.name,
      down.name,
      ...(typeof gate === 'object' ? [gate.name] : []),
    ]),
  );
}

/** The resident bytes of the matrices on a CPU, roughly. `file` describes a GGUF or another quantised checkpoint. */
export function weightFootprint(
  architecture: Architecture,
  precision: Precision,
  file?: { fileType: string; bytes: number },
): number {
  const routed = routedNames(architecture);
  const counts = { exact: 0, block: 0, expert: 0, head: architecture.hidden * architecture.vocabularySize };
  for (const { name, inputs, outputs, exact } of projectionsOf(architecture))
    counts[exact ? 'exact' : routed.has(name) ? 'expert' : 'block'] += inputs * outputs;
  const total = ({ block, expert, head }: (typeof BYTES)['fp32']): number =>
    Math.round(4 * counts.exact + (block * counts.block + expert * counts.expert + head * counts.head) / 32);

  // A quantised tensor is never rounded again, so only fp32 changes its size.
  const isQuantised = isQuantisedFile(file?.fileType);
  if (precision === 'fp32' || (precision !== 'stored' && !isQuantised)) return total(BYTES[precision]);
  const layouts = STORED_BYTES.find(([fileType]) => fileType.test(file?.fileType ?? ''))?.[1] ?? [44];
  // Experts never take the last layout.
  const sizes = layouts.map((bytes, at) =>
    total({ block: bytes, expert: layouts[Math.min(at, 1)], head: bytes }),
  );
  return sizes.find((size) => size <= storedBudget(file?.bytes ?? 0)) ?? sizes.at(-1)!;
}
