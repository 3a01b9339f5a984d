import type { Attention, Rotary } from '../families/architecture';
import { softCap } from './activations';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { attentionMask, foldSequencesIntoHeads, splitColumns } from './tree-mask';

/**
 * [rows, hidden] to [rows, heads × headSize], before the output projection. The cache and the new rows are
 * multiplied apart, so neither is copied.
 */
export function attend(builder: DecoderBuilder, input: Value, attention: Attention, block: number): Value {
  const { graph } = builder;
  const { heads, keyValueHeads, headSize, rotary } = attention;
  const group = heads / keyValueHeads;
  const { query, key, value, gate } = projectHeads(builder, input, attention);
  const queries = rotate(builder, builder.norm(query, attention.queryNorm), rotary, headSize);
  const keys = rotate(builder, builder.norm(key, attention.keyNorm), rotary, headSize);

  const withPast = (rows: Value): Value[] => {
    const buffer = builder.kvBuffer(keyValueHeads * headSize);
    buffer.add(graph.reshape(rows, 0, -1));
    return [graph.reshape(buffer.past, 0, -1, headSize), foldSequencesIntoHeads(builder, rows, headSize)];
  };

  // The queries that share a key head become rows of one product: [keyValueHeads, rows × group, headSize].
  const scaled = graph.op('Mul', [queries, graph.scalar(attention.scale)]);
  const byHead = graph.transpose(foldSequencesIntoHeads(builder, scaled, group * headSize), 1, 0, 2);
  const grouped = graph.reshape(byHead, 0, -1, headSize);
  const scores = withPast(keys).map((part) => graph.op('MatMul', [grouped, graph.transpose(part, 1, 2, 0)]));
  const capped = softCap(graph, graph.concat(scores), attention.softCap);
  const masked = graph.op('Add', [capped, attentionMask(builder, attention)]);
  const pattern = graph.op('Softmax', [masked], { axis: -1 });
  const shares = splitColumns(builder, pattern);
  const values = withPast(value);
  const mixed = graph.op(
    'Add',
    values.map((part, index) => graph.op('MatMul', [shares[index], graph.transpose(part, 1, 0, 2)])),
  );

  const joined = graph.reshape(
    graph.transpose(graph.reshape(mixed, 0, -1, group * headSize), 1, 0, 2),
    -1,
    heads * headSize,
  );
  const site = `blocks.${block}.attn` as const;
  builder.expose(`${site}.pattern`, pattern, ({ rows, past }) => heads * rows.length * (past + rows.length));
  builder.expose(`${site}.cached_v`, values[0], ({ past }) => past * keyValueHeads * headSize);
  builder.expose(`${site}.v`, values[1], keyValueHeads * headSize);
  if (!gate) return joined;
  const open = graph.op('Sigmoid', [graph.reshape(gate, 0, -1)]);
  builder.expose(`${site}.gate`, open, heads * headSize);
  return graph.op('Mul', [joined, open]);
}

/** Each is [rows, heads, headSize]. */
function projectHeads(
  builder: DecoderBuilder,
  input: Value,
  { inputs, heads, keyValueHeads, headSize, gated }: Attention,
): { query: Value; key: Value; value: Value; gate?: Value } {
  const { graph } = builder;
  const intoHeads = (rows: Value, count: number): Value => graph.reshape(rows, 0, count, -1);
  if ('fused' in inputs) {
    const all = builder.project(input, inputs.fused);
    const width = heads * headSize;
    const [query, key, value] = inputs.perHead
      ? graph.split(intoHeads(all, heads), headSize, headSize, headSize)
      : graph.split(all, width, width, width).map((part) => intoHeads(part, heads));
    return { query, key, value };
  }
  const asked = intoHeads(builder.project(input, inputs.query), heads);
  const [query, gate] = gated ? graph.split(asked, headSize, headSize) : [asked];
  if (!('key' in inputs)) throw new Error('Shared keys are not built yet.');
  const [key, value] = [inputs.key, inputs.value ?? inputs.key].map((projection) =>
    intoHeads(builder.project(input, projection), keyValueHeads),
  );
  return { query, key, value, gate };
}

/** Su et al., "RoFormer". Element i of a head is paired with element i + pairs. */
function rotate(builder: DecoderBuilder, heads: Value, rotary: Rotary | undefined, headSize: number): Value {
  if (!rotary) return heads;
  const { graph } = builder;
  const { frequencies, amplitude } = rotary;
  const pairs = frequencies.length;
  const table = (wave: (angle: number) => number, sign: number, beyond: number): Value =>
    builder.fed('float32', ['rows', 1, headSize], ({ rows }) => {
      const data = new Float32Array(rows.length * headSize).fill(beyond);
      rows.forEach(({ position }, row) =>
        frequencies.forEach((frequency, pair) => {
          // Rounded as in training: far into a text the rounding of the angle is no longer small.
          const value = amplitude * wave(Math.fround(position * Math.fround(frequency)));
          data[row * headSize + pair] = sign * value;
          data[row * headSize + pairs + pair] = value;
        }),
      );
      return { data, dims: [rows.length, 1, headSize] };
    });
  const [cosines, sines] = builder.once(rotary, () => [table(Math.cos, 1, 1), table(Math.sin, -1, 0)]);
  const sizes = [pairs, pairs, headSize - 2 * pairs].filter((size) => size > 0);
  const [first, second, ...rest] = graph.split(heads, ...sizes);
  const crossed = graph.concat([second, first, ...rest]);
  return graph.op('Add', [graph.op('Mul', [heads, cosines]), graph.op('Mul', [crossed, sines])]);
}
