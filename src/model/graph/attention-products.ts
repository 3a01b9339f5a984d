// Attention's two products, with the keys and the values of the cache and of the pass.
//
// On the host the cache and the new rows are multiplied apart, so neither is copied. A cache on the device is copied to
// take the new rows anyway, and each product then reads that copy as it lies, in one dispatch and with no transpose.
import type { Attention } from '../families/architecture';
import type { Value } from './builder';
import type { CachedRows, DecoderBuilder } from './decoder-builder';
import { foldSequencesIntoHeads, splitColumns } from './tree-mask';

export type HeadLayout = Pick<Attention, 'heads' | 'keyValueHeads' | 'headSize'>;

/**
 * From queries [rows, heads × headSize] to [sequences × keyValueHeads, a sequence's rows × group, columns]. The queries
 * that share a key head become rows of one product.
 */
export function scoreKeys(
  builder: DecoderBuilder,
  queries: Value,
  keys: CachedRows,
  layout: HeadLayout,
): Value {
  const { graph } = builder;
  const { heads, keyValueHeads, headSize } = layout;
  const group = heads / keyValueHeads;
  if (builder.isCacheOnDevice) {
    const grouped = graph.reshape(queries, 0, keyValueHeads, group, headSize);
    const operands = [grouped, graph.reshape(keys.joined(), 0, keyValueHeads, headSize)];
    const scores = graph.op('Einsum', operands, { equation: 'rkgd,ckd->krgc' });
    const shape = builder.fedIntegers(`scores ${keyValueHeads}`, 3, ({ past, rows }) => [
      keyValueHeads,
      -1,
      past + rows.length,
    ]);
    return graph.op('Reshape', [scores, shape]);
  }
  const folded = graph.transpose(foldSequencesIntoHeads(builder, queries, group * headSize), 1, 0, 2);
  const grouped = graph.reshape(folded, 0, -1, headSize);
  const parts = partsByHead(builder, keys, headSize);
  return graph.concat(parts.map((part) => graph.op('MatMul', [grouped, graph.transpose(part, 1, 2, 0)])));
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
    : mixOnHost(builder, [pattern], [builder.graph.reshape(values.past(), 0, -1, layout.headSize)], layout);
}

function partsByHead(builder: DecoderBuilder, cached: CachedRows, headSize: number): Value[] {
  return [
    builder.graph.reshape(cached.past(), 0, -1, headSize),
    foldSequencesIntoHeads(builder, cached.own(), headSize),
  ];
}

function mixOnHost(
  { graph }: DecoderBuilder,
  patterns: readonly Value[],
  values: readonly Value[],
  { heads, keyValueHeads, headSize }: HeadLayout,
): Value {
  const parts = values.map((part, index) =>
    graph.op('MatMul', [patterns[index], graph.transpose(part, 1, 0, 2)]),
  );
  const sum = parts.reduce((total, part) => graph.op('Add', [total, part]));
  const mixed = graph.reshape(sum, 0, -1, (heads / keyValueHeads) * headSize);
  return graph.reshape(graph.transpose(mixed, 1, 0, 2), -1, heads * headSize);
}

function mixOnDevice(
  builder: DecoderBuilder,
  pattern: Value,
  values: Value,
  { heads, keyValueHeads, headSize }: HeadLayout,
): Value {
  const { graph } = builder;
  const shape = builder.fedIntegers(`pattern ${heads} ${keyValueHeads}`, 4, ({ rows }) => [
    keyValueHeads,
    rows.length,
    heads / keyValueHeads,
    -1,
  ]);
  const operands = [graph.op('Reshape', [pattern, shape]), graph.reshape(values, 0, keyValueHeads, headSize)];
  return graph.reshape(graph.op('Einsum', operands, { equation: 'krgc,ckd->rkgd' }), 0, heads * headSize);
}
