// Attention's two products, with the keys and the values of the cache and of the pass.
//
// On the host the cache and the new rows are multiplied apart, so neither is copied, and the runtime folds the transposes
// and the scale into the products. A cache on the device is copied to take the new rows anyway, and each product then
// reads that copy as it lies, in one dispatch. The runtime's own attention operators would copy the cache at every step.
import type { Attention } from '../families/architecture';
import type { Value } from './builder';
import type { CachedRows, DecoderBuilder } from './decoder-builder';
import { foldSequencesIntoHeads, splitColumns } from './tree-mask';

export type HeadLayout = Pick<Attention, 'heads' | 'keyValueHeads' | 'headSize'>;

/**
 * From queries [rows, heads × headSize] to [sequences × keyValueHeads, group, a sequence's rows, columns]. The heads of
 * a group share a key head.
 */
export function scoreKeys(
  builder: DecoderBuilder,
  queries: Value,
  keys: CachedRows,
  { heads, keyValueHeads, headSize }: HeadLayout,
  scale = 1,
): Value {
  const { graph } = builder;
  const group = heads / keyValueHeads;
  if (builder.isCacheOnDevice) {
    const grouped = graph.reshape(graph.scaled(queries, scale), 0, keyValueHeads, group, headSize);
    const operands = [grouped, graph.reshape(keys.joined(), 0, keyValueHeads, headSize)];
    return graph.op('Einsum', operands, { equation: 'rkgd,ckd->kgrc' });
  }
  const grouped = graph.transpose(foldSequencesIntoHeads(builder, queries, group, headSize), 1, 2, 0, 3);
  return graph.concat(
    partsByHead(builder, keys, headSize).map((part) =>
      graph.scaled(graph.op('MatMul', [grouped, graph.transpose(part, 1, 2, 3, 0)]), scale),
    ),
  );
}

/** From a pattern, shaped as those scores, to [rows, heads × headSize]. */
export function mixValues(
  builder: DecoderBuilder,
  pattern: Value,
  values: CachedRows,
  layout: HeadLayout,
): Value {
  return builder.isCacheOnDevice
    ? mixOnDevice(builder, pattern, values.joined(), layout)
    : mixOnHost(
        builder,
        splitColumns(builder, pattern),
        partsByHead(builder, values, layout.headSize),
        layout,
      );
}

/** The same for a pattern with the cache's columns alone, so the pass's own values need not be known yet. */
export function mixCachedValues(
  builder: DecoderBuilder,
  pattern: Value,
  values: CachedRows,
  layout: HeadLayout,
): Value {
  return builder.isCacheOnDevice
    ? mixOnDevice(builder, pattern, values.past(), layout)
    : mixOnHost(builder, [pattern], [values.past()], layout);
}

/** Each is [tokens, sequences × keyValueHeads, 1, headSize]. */
function partsByHead(builder: DecoderBuilder, cached: CachedRows, headSize: number): Value[] {
  return [cached.past(), foldSequencesIntoHeads(builder, cached.own(), 1, headSize)];
}

function mixOnHost(
  { graph }: DecoderBuilder,
  patterns: readonly Value[],
  values: readonly Value[],
  { heads, headSize }: HeadLayout,
): Value {
  const parts = values.map((part, index) =>
    graph.op('MatMul', [patterns[index], graph.transpose(part, 1, 2, 0, 3)]),
  );
  const sum = parts.reduce((total, part) => graph.op('Add', [total, part]));
  return graph.reshape(graph.transpose(sum, 2, 0, 1, 3), -1, heads * headSize);
}

function mixOnDevice(
  { graph }: DecoderBuilder,
  pattern: Value,
  values: Value,
  { heads, keyValueHeads, headSize }: HeadLayout,
): Value {
  const operands = [pattern, graph.reshape(values, 0, keyValueHeads, headSize)];
  return graph.reshape(graph.op('Einsum', operands, { equation: 'kgrc,ckd->rkgd' }), 0, heads * headSize);
}
