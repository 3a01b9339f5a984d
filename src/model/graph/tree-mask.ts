// Branches share one cache, so each row must be told which of its columns are the row's own ancestors.
import type { Attention } from '../families/architecture';
import type { ForwardPass, PassToken } from '../kv-cache/kv-store';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';

/** Finite, because shaders need not handle infinities. */
const HIDDEN = -1e30;

function columnsOf({ rows, past, sequences }: ForwardPass): number {
  return past + rows.length / sequences;
}

/**
 * [rows, repeats, columns]: 0 for the last `window` tokens up to the row's own, and otherwise so low that its
 * exponential is 0.
 */
function maskOf(pass: ForwardPass, window: number, repeats: number): Float32Array {
  const width = columnsOf(pass);
  const data = new Float32Array(pass.rows.length * repeats * width).fill(HIDDEN);
  pass.rows.forEach((row, index) => {
    const start = index * repeats * width;
    let seen: PassToken | null = row;
    for (let left = window; seen && left > 0; left--, seen = seen.parent) data[start + seen.column] = 0;
    for (let copy = 1; copy < repeats; copy++) data.copyWithin(start + copy * width, start, start + width);
  });
  return data;
}

/** [rows, columns] */
export function treeMask(builder: DecoderBuilder): Value {
  return builder.graph.once('mask', () =>
    builder.fed('float32', ['rows', 'columns'], (pass) => ({
      data: maskOf(pass, Infinity, 1),
      dims: [pass.rows.length, columnsOf(pass)],
    })),
  );
}

/** For scores of [sequences × keyValueHeads, group, a sequence's rows, columns]. One sequence's heads share one mask. */
export function attentionMask(
  builder: DecoderBuilder,
  { window = Infinity, keyValueHeads }: Attention,
): Value {
  return builder.graph.once(`mask ${window} ${keyValueHeads}`, () =>
    builder.fed('float32', [`masks_${keyValueHeads}`, 1, 'queries', 'columns'], (pass) => {
      const { rows, sequences } = pass;
      const repeats = sequences === 1 ? 1 : keyValueHeads;
      return {
        data: maskOf(pass, window, repeats),
        dims: [sequences * repeats, 1, rows.length / sequences, columnsOf(pass)],
      };
    }),
  );
}

/**
 * Reshapes to [a sequence's rows, sequences × keyValueHeads, group, size]. Heads never attend to each other, so treating each
 * sequence's heads as further heads keeps sequences with their own KV cache apart, in one matrix product.
 */
export function foldSequencesIntoHeads(
  builder: DecoderBuilder,
  value: Value,
  group: number,
  size: number,
): Value {
  const shape = builder.fedIntegers(`sequences ${group} ${size}`, 4, ({ rows, sequences }) => [
    rows.length / sequences,
    -1,
    group,
    size,
  ]);
  return builder.graph.reshapeTo(value, shape);
}

/** Cuts the last axis into the cache's columns and the pass's own. */
export function splitColumns(builder: DecoderBuilder, value: Value): Value[] {
  const lengths = builder.fedIntegers('lengths', 2, ({ rows, past, sequences }) => [
    past,
    rows.length / sequences,
  ]);
  return builder.graph.ops(2, 'Split', [value, lengths], { axis: -1 });
}
