// The edits that queries name, as inputs of the graph. Each row of a pass may have its own.
import type { ActivationEdit, EditPoint } from '../../decoding/activations';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';

/** Writes one edit into a row's term, from the element `first` on. */
type Term = (data: Float32Array, first: number, edit: ActivationEdit) => void;

const kept: Term = (data, first, { mode, values }) => {
  if (mode === 'replace') data.fill(0, first, first + values.length);
};

const added: Term = (data, first, { mode, values }) => {
  if (mode === 'replace') data.set(values, first);
  else for (let at = 0; at < values.length; at++) data[first + at] += values[at];
};

/** A hook point that queries can edit: value × kept + added. Only the hooked graph has these two operators. */
export function editable(builder: DecoderBuilder, point: EditPoint, value: Value, width: number): Value {
  if (!builder.isHooked) return builder.hook(point, value);
  const { graph } = builder;
  const isHere = ({ at }: ActivationEdit): boolean => at === point;
  const feed = (term: Term, neutral: number): Value => {
    const untouched = { data: Float32Array.of(neutral), dims: [1, 1] };
    return builder.fed('float32', [`${point} rows`, `${point} width`], ({ rows }) => {
      if (!rows.some(({ activationEdits }) => activationEdits.some(isHere))) return untouched;
      const data = new Float32Array(rows.length * width).fill(neutral);
      for (const [row, { activationEdits }] of rows.entries())
        for (const edit of activationEdits.filter(isHere)) term(data, row * width + edit.offset, edit);
      return { data, dims: [rows.length, width] };
    });
  };
  return builder.hook(point, graph.op('Add', [graph.op('Mul', [value, feed(kept, 1)]), feed(added, 0)]));
}
