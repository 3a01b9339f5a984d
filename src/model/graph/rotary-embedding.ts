import type { Rotary } from '../families/architecture';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';

/** Su et al., "RoFormer". Element i of a head is paired with element i + pairs. Takes and gives [rows, heads × size]. */
export function rotateHeads(
  builder: DecoderBuilder,
  rows: Value,
  rotary: Rotary | undefined,
  heads: number,
): Value {
  if (!rotary) return rows;
  const { graph } = builder;
  const { frequencies, amplitude } = rotary;
  const pairs = frequencies.length;
  // The operator looks up consecutive positions, and a pass's rows have any, so its tables are made for each pass.
  const table = (wave: (angle: number) => number): Value =>
    builder.fed('float32', ['rows', pairs], ({ rows }) => {
      const data = new Float32Array(rows.length * pairs);
      rows.forEach(({ position }, row) =>
        frequencies.forEach((frequency, pair) => {
          // Rounded as in training: far into a text the rounding of the angle is no longer small.
          data[row * pairs + pair] = amplitude * wave(Math.fround(position * Math.fround(frequency)));
        }),
      );
      return { data, dims: [rows.length, pairs] };
    });
  const tables = graph.once(rotary, () => [graph.integers(0), table(Math.cos), table(Math.sin)]);
  const batch = graph.op('Unsqueeze', [rows, graph.integers(0)]);
  const attributes = { num_heads: heads, rotary_embedding_dim: 2 * pairs };
  const rotated = graph.op('com.microsoft.RotaryEmbedding', [batch, ...tables], attributes);
  return graph.op('Squeeze', [rotated, graph.integers(0)]);
}
