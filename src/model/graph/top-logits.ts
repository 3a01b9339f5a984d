// The largest logits of each row and their ids, largest first, with ties to the lower id.
import type { Graph, Value } from './builder';

/** WebGPU sorts a row of up to this many columns in one dispatch, and a longer one in a hundred or more. */
export const ONE_DISPATCH_SORT = 2048;
/** It divides most vocabularies, which then need no padding. */
const USUAL_BLOCK = 128;
/** Shaders have no infinity. */
const BELOW_ANY_LOGIT = -3e38;

/**
 * Sorts only the `count` blocks of columns with the largest maxima, which must hold the row's top `count`. The row
 * has more than `ONE_DISPATCH_SORT` columns. The ids are floats, because WebGPU has no arithmetic on int64.
 */
export function topOverBlocks(
  graph: Graph,
  logits: Value,
  columns: number,
  count: number,
): [logits: Value, ids: Value] {
  const size = Math.max(USUAL_BLOCK, Math.ceil(columns / ONE_DISPATCH_SORT));
  const blocks = Math.ceil(columns / size);
  const lacking = blocks * size - columns;
  const padded =
    lacking === 0
      ? logits
      : graph.op('Pad', [logits, graph.integers(0, 0, 0, lacking), graph.scalar(BELOW_ANY_LOGIT)]);
  const top = (rows: Value, largest = 1): Value[] =>
    graph.ops(2, 'TopK', [rows, graph.integers(count)], { axis: -1, largest });
  const multiples = (length: number, step: number): Value =>
    graph.floats(Array.from({ length }, (_, index) => index * step));

  const maxima = graph.op('ReduceMax', [graph.reshape(padded, 0, blocks, size), graph.integers(2)], {
    keepdims: 0,
  });
  // Put back in the order of their ids, so that the last sort breaks ties as a sort of the whole row does.
  const [starts] = top(graph.op('Gather', [multiples(blocks, size), top(maxima)[1]]), 0);
  const ids = graph.reshape(graph.op('Add', [graph.reshape(starts, 0, count, 1), multiples(size, 1)]), 0, -1);
  const [topLogits, places] = top(
    graph.op('GatherElements', [padded, graph.cast(ids, 'int32')], { axis: 1 }),
  );
  return [topLogits, graph.op('GatherElements', [ids, places], { axis: 1 })];
}
