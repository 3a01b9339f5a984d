// Branches share one cache, so each row must be told which of its columns are the row's own ancestors.
import type { Placed } from '../cache/pass';
import type { Value } from './builder';
import type { Scope } from './scope';

/** Finite, because shaders need not handle infinities. */
const HIDDEN = -1e30;

/**
 * [rows × repeats, past + rows]: 0 for the last `window` tokens up to the row's own, and otherwise so low
 * that its exponential is 0.
 */
export function ancestryMask(scope: Scope, window = Infinity, repeats = 1): Value {
  return scope.once(`mask ${window} ${repeats}`, () =>
    scope.fed('float32', [repeats === 1 ? 'rows' : `rows_${repeats}`, 'columns'], ({ rows, past }) => {
      const width = past + rows.length;
      const data = new Float32Array(rows.length * repeats * width).fill(HIDDEN);
      rows.forEach((row, index) => {
        const start = index * repeats * width;
        let seen: Placed | null = row;
        for (let left = window; seen && left > 0; left--, seen = seen.parent) data[start + seen.column] = 0;
        for (let copy = 1; copy < repeats; copy++)
          data.copyWithin(start + copy * width, start, start + width);
      });
      return { data, dims: [rows.length * repeats, width] };
    }),
  );
}

/** Cuts the last axis into the cache's columns and the pass's own. */
export function splitColumns(scope: Scope, value: Value): Value[] {
  const lengths = scope.once('lengths', () =>
    scope.fed('int64', [2], ({ rows, past }) => ({
      data: BigInt64Array.of(BigInt(past), BigInt(rows.length)),
      dims: [2],
    })),
  );
  return scope.graph.ops(2, 'Split', [value, lengths], { axis: -1 });
}
