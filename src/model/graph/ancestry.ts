// Branches share one cache, so each row must be told which of its columns are the row's own ancestors.
import type { Pass, Placed } from '../cache/pass';
import type { Attention } from '../families/architecture';
import type { Value } from './builder';
import type { Scope } from './scope';

/** Finite, because shaders need not handle infinities. */
const HIDDEN = -1e30;

function columnsOf({ rows, past, lanes }: Pass): number {
  return past + rows.length / lanes;
}

/**
 * [rows, repeats, columns]: 0 for the last `window` tokens up to the row's own, and otherwise so low that its
 * exponential is 0.
 */
function maskOf(pass: Pass, window: number, repeats: number): Float32Array {
  const width = columnsOf(pass);
  const data = new Float32Array(pass.rows.length * repeats * width).fill(HIDDEN);
  pass.rows.forEach((row, index) => {
    const start = index * repeats * width;
    let seen: Placed | null = row;
    for (let left = window; seen && left > 0; left--, seen = seen.parent) data[start + seen.column] = 0;
    for (let copy = 1; copy < repeats; copy++) data.copyWithin(start + copy * width, start, start + width);
  });
  return data;
}

/** [rows, columns] */
export function ancestryMask(scope: Scope): Value {
  return scope.once('mask', () =>
    scope.fed('float32', ['rows', 'columns'], (pass) => ({
      data: maskOf(pass, Infinity, 1),
      dims: [pass.rows.length, columnsOf(pass)],
    })),
  );
}

/** For scores of [lanes × keyValueHeads, a lane's rows × group, columns]. One lane's heads share one mask. */
export function attentionMask(scope: Scope, { window = Infinity, heads, keyValueHeads }: Attention): Value {
  const group = heads / keyValueHeads;
  return scope.once(`mask ${window} ${heads} ${group}`, () =>
    scope.fed('float32', [`masks_${keyValueHeads}`, `queries_${group}`, 'columns'], (pass) => {
      const { rows, lanes } = pass;
      const dims = lanes === 1 ? [1, rows.length * group] : [lanes * keyValueHeads, group];
      return { data: maskOf(pass, window, lanes === 1 ? group : heads), dims: [...dims, columnsOf(pass)] };
    }),
  );
}

/** Rows of heads of this size, as [a lane's rows, lanes × heads, size]: a lane is so many more heads. */
export function byLane(scope: Scope, value: Value, size: number): Value {
  const shape = scope.once(`lanes ${size}`, () =>
    scope.fed('int64', [3], ({ rows, lanes }) => ({
      data: BigInt64Array.of(BigInt(rows.length / lanes), -1n, BigInt(size)),
      dims: [3],
    })),
  );
  return scope.graph.op('Reshape', [value, shape]);
}

/** Cuts the last axis into the cache's columns and the pass's own. */
export function splitColumns(scope: Scope, value: Value): Value[] {
  const lengths = scope.once('lengths', () =>
    scope.fed('int64', [2], ({ rows, past, lanes }) => ({
      data: BigInt64Array.of(BigInt(past), BigInt(rows.length / lanes)),
      dims: [2],
    })),
  );
  return scope.graph.ops(2, 'Split', [value, lengths], { axis: -1 });
}
