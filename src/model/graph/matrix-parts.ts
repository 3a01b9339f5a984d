// What the products with float and with quantised weights share.
import { rowsOf, type StoredTensor } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import type { Graph, Value } from './builder';

/** A matrix is cut into parts of at most this many weights: Electron fails on one allocation near 2 GiB. */
export const MAX_WEIGHTS = 1 << 26;

/** The product with each part of a matrix's rows, side by side. */
export function inParts(
  graph: Graph,
  { inputs, outputs }: Projection,
  multiply: (cut: (tensor: StoredTensor) => StoredTensor, first: number, count: number) => Value,
  most = MAX_WEIGHTS,
): Value {
  const step = Math.ceil(outputs / Math.ceil((inputs * outputs) / most));
  const parts = Array.from({ length: Math.ceil(outputs / step) }, (_, index) => {
    const first = index * step;
    const count = Math.min(step, outputs - first);
    return multiply((tensor) => rowsOf(tensor, first, count), first, count);
  });
  return graph.concat(parts);
}

/**
 * A constant in the shape [-1, width], as a value that seems to depend on `input`. The runtime would otherwise expand
 * every compact weight as it loads, or else at the start of a pass, and hold them all at once.
 */
export function whenNeeded(graph: Graph, input: Value, constant: Value, width: number): Value {
  const shape = graph.once(`shape ${input} ${width}`, () =>
    graph.op('Min', [graph.op('Shape', [input]), graph.integers(-1, width)]),
  );
  return graph.op('Reshape', [constant, shape]);
}
