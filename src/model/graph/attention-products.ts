// Attention's two products, with the keys and the values of the cache and of the pass.
import type { Attention } from '../families/architecture';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { foldSequencesIntoHeads, splitColumns } from './tree-mask';

export interface AttentionProducts {
  /** From [rows, heads × headSize] to [sequences × keyValueHeads, a sequence's rows × group, columns]. */
  score(queries: Value): Value;
  /** From a pattern of that shape to [rows, heads × headSize]. */
  mix(pattern: Value): Value;
  /** Those of the cache, and of the pass. */
  values(): { cached: Value; own: Value };
}

/** Adds `keys` and `values`, each [rows, keyValueHeads × headSize], to the cache. */
export function cacheForAttention(
  builder: DecoderBuilder,
  keys: Value,
  values: Value,
  attention: Attention,
): AttentionProducts {
  const [keyBuffer, valueBuffer] = [keys, values].map((rows) => {
    const buffer = builder.kvBuffer(attention.keyValueHeads * attention.headSize, builder.keyValueType);
    buffer.add(rows);
    return buffer;
  });
  const products = builder.isCacheOnDevice
    ? joinedProducts(builder, attention, keyBuffer.joined(), valueBuffer.joined())
    : separateProducts(builder, attention, [keyBuffer.past, keys], [valueBuffer.past, values]);
  return { ...products, values: () => ({ cached: valueBuffer.past, own: values }) };
}

/** The cache and the new rows are multiplied apart, so neither is copied. */
function separateProducts(
  builder: DecoderBuilder,
  { heads, keyValueHeads, headSize }: Attention,
  keys: readonly [Value, Value],
  values: readonly [Value, Value],
): Omit<AttentionProducts, 'values'> {
  const { graph } = builder;
  const group = heads / keyValueHeads;
  const byHead = ([past, own]: readonly [Value, Value], ...order: number[]): Value[] =>
    [graph.reshape(past, 0, -1, headSize), foldSequencesIntoHeads(builder, own, headSize)].map((part) =>
      graph.transpose(part, ...order),
    );
  return {
    score(queries) {
      // The queries that share a key head become rows of one product.
      const folded = graph.transpose(foldSequencesIntoHeads(builder, queries, group * headSize), 1, 0, 2);
      const grouped = graph.reshape(folded, 0, -1, headSize);
      return graph.concat(byHead(keys, 1, 2, 0).map((part) => graph.op('MatMul', [grouped, part])));
    },
    mix(pattern) {
      const shares = splitColumns(builder, pattern);
      const parts = byHead(values, 1, 0, 2).map((part, index) => graph.op('MatMul', [shares[index], part]));
      const mixed = graph.reshape(graph.op('Add', parts), 0, -1, group * headSize);
      return graph.reshape(graph.transpose(mixed, 1, 0, 2), -1, heads * headSize);
    },
  };
}

/**
 * A cache on the device is copied to take the new rows anyway. Each product then reads that copy as it lies, in one
 * dispatch and with no transpose.
 */
function joinedProducts(
  builder: DecoderBuilder,
  { heads, keyValueHeads, headSize }: Attention,
  keys: Value,
  values: Value,
): Omit<AttentionProducts, 'values'> {
  const { graph } = builder;
  const group = heads / keyValueHeads;
  const byHead = (all: Value): Value => graph.reshape(all, 0, keyValueHeads, headSize);
  const shaped = (value: Value, ...middle: number[]): Value =>
    graph.op('Reshape', [
      value,
      builder.fedIntegers(`scores ${keyValueHeads} ${middle.join()}`, 2 + middle.length, ({ past, rows }) => [
        keyValueHeads,
        ...middle,
        past + rows.length,
      ]),
    ]);
  return {
    score(queries) {
      const grouped = graph.reshape(queries, 0, keyValueHeads, group, headSize);
      return shaped(graph.op('Einsum', [grouped, byHead(keys)], { equation: 'rkgd,ckd->krgc' }), -1);
    },
    mix(pattern) {
      const operands = [shaped(pattern, -1, group), byHead(values)];
      return graph.reshape(graph.op('Einsum', operands, { equation: 'krgc,ckd->rkgd' }), 0, heads * headSize);
    },
  };
}
