// The edits that queries name, as inputs of the graph. Each row of a pass may have its own.
import type { EditPoint } from '../../decoding/activations';
import type { ForwardPass } from '../kv-cache/kv-store';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';

/** A hook point that queries can edit: value × kept + added. Only the hooked graph has these two operators. */
export function editable(builder: DecoderBuilder, point: EditPoint, value: Value, width: number): Value {
  if (!builder.isHooked) return builder.hook(point, value);
  const { graph } = builder;
  const feed = (name: 'kept' | 'added', neutral: number): Value => {
    const untouched = { data: Float32Array.of(neutral), dims: [1, 1] };
    return builder.fed('float32', [`${point} rows`, `${point} width`], (pass) =>
      pass.rows.some(({ activationEdits }) => activationEdits.some(({ at }) => at === point))
        ? { data: termsOf(pass, point, width)[name], dims: [pass.rows.length, width] }
        : untouched,
    );
  };
  const edited = graph.op('Add', [graph.op('Mul', [value, feed('kept', 1)]), feed('added', 0)]);
  return builder.hook(point, edited);
}

function termsOf(
  { rows }: ForwardPass,
  point: EditPoint,
  width: number,
): Record<'kept' | 'added', Float32Array> {
  const [kept, added] = [
    new Float32Array(rows.length * width).fill(1),
    new Float32Array(rows.length * width),
  ];
  rows.forEach(({ activationEdits }, row) => {
    for (const { at, mode, offset, values } of activationEdits) {
      if (at !== point) continue;
      const first = row * width + offset;
      if (mode === 'replace') {
        kept.fill(0, first, first + values.length);
        added.set(values, first);
      } else for (let index = 0; index < values.length; index++) added[first + index] += values[index];
    }
  });
  return { kept, added };
}
