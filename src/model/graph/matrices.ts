// A projection as a product in a graph.
import { biasOf, matrixOf } from '../checkpoint/parameters';
import { rowsOf, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import type { Provider } from '../runtime/session';
import type { Graph, Value } from './builder';

export interface Matrices {
  /** [rows, inputs] to [rows, outputs], with the bias. Without a `provider`, in operators that all have. */
  project(graph: Graph, input: Value, projection: Projection, provider?: Provider): Value;
  /** The weights of one output, as the product uses them. Not for an input-major matrix. */
  row(projection: Projection, output: number): Float32Array;
}

/** A matrix is cut into parts of at most this many weights: Electron fails on one allocation near 2 GiB. */
export const MAX_WEIGHTS = 1 << 26;

/** The product with each part of a matrix's rows, side by side. */
export function inParts(
  graph: Graph,
  { inputs, outputs }: Projection,
  bias: Float32Array | undefined,
  multiply: (cut: (tensor: StoredTensor) => Value, count: number, bias: Value | undefined) => Value,
): Value {
  const step = Math.ceil(outputs / Math.ceil((inputs * outputs) / MAX_WEIGHTS));
  const parts = Array.from({ length: Math.ceil(outputs / step) }, (_, index) => {
    const first = index * step;
    const count = Math.min(step, outputs - first);
    const share = bias && graph.floats(bias.subarray(first, first + count));
    return multiply((tensor) => graph.stored(rowsOf(tensor, first, count)), count, share);
  });
  return graph.concat(parts);
}

/** `widened` holds the matrices that a graph cannot point at in their own files. */
export function publishedMatrices(weights: Weights, widened?: Weights): Matrices {
  return {
    project(graph, input, projection) {
      const copy = widened?.lookUp(`${projection.name}.weight`);
      const [matrix, bias] = [copy ?? matrixOf(weights, projection), biasOf(weights, projection)];
      if (projection.inputMajor && !copy) {
        return graph.op('Gemm', [input, graph.stored(matrix), ...(bias ? [graph.floats(bias)] : [])]);
      }
      return inParts(graph, projection, bias, (cut, _, share) =>
        graph.op('Gemm', [input, cut(matrix), ...(share ? [share] : [])], { transB: 1 }),
      );
    },
    row: (projection, output) => weights.floats(rowsOf(matrixOf(weights, projection), output, 1)),
  };
}
