// A projection as a product in a graph, at each precision.
import type { Projection } from '../families/architecture';
import { undoBalance } from '../weights/balance';
import { biasOf, matrixOf } from '../weights/parameters';
import { dequantiseRow, type Scheme } from '../weights/quantise';
import { rowsOf, type Stored } from '../weights/safetensors';
import type { Weights } from '../weights/weights';
import type { Graph, Value } from './builder';

export interface Matrices {
  /** [rows, inputs] to [rows, outputs], with the bias. */
  project(graph: Graph, input: Value, projection: Projection): Value;
  /** The weights of one output, as the product uses them. Not for an input-major matrix. */
  row(projection: Projection, output: number): Float32Array;
}

/** A matrix is cut into parts of at most this many weights: Electron fails on one allocation near 2 GiB. */
export const MAX_WEIGHTS = 1 << 26;

/** The product with each part of a matrix's rows, side by side. */
function inParts(
  graph: Graph,
  { inputs, outputs }: Projection,
  bias: Float32Array | undefined,
  multiply: (cut: (tensor: Stored) => Value, count: number, bias: Value | undefined) => Value,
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

export function publishedMatrices(weights: Weights): Matrices {
  return {
    project(graph, input, projection) {
      const [matrix, bias] = [matrixOf(weights, projection), biasOf(weights, projection)];
      if (projection.inputMajor) {
        return graph.op('Gemm', [input, graph.stored(matrix), ...(bias ? [graph.floats(bias)] : [])]);
      }
      return inParts(graph, projection, bias, (cut, _, share) =>
        graph.op('Gemm', [input, cut(matrix), ...(share ? [share] : [])], { transB: 1 }),
      );
    },
    row: (projection, output) => weights.floats(rowsOf(matrixOf(weights, projection), output, 1)),
  };
}

export function quantisedMatrices(
  weights: Weights,
  converted: Weights,
  scheme: Scheme,
  head: Projection,
): Matrices {
  const partOf = ({ name }: Projection, part: string): Stored => converted.lookUp(`${name}.${part}`)!;
  const [centre, spread] = ['centre', 'spread'].map((part) => converted.floats(partOf(head, part)));
  const product = (graph: Graph, input: Value, projection: Projection): Value =>
    inParts(graph, projection, biasOf(weights, projection), (cut, count, bias) =>
      graph.op(
        'com.microsoft.MatMulNBits',
        [
          input,
          cut(partOf(projection, 'codes')),
          cut(partOf(projection, 'scales')),
          ...(bias ? ['', '', bias] : []),
        ],
        // Accuracy level 4 rounds the inputs to 8 bits too, which is where the speed comes from.
        { K: projection.inputs, N: count, bits: scheme.bits, block_size: scheme.block, accuracy_level: 4 },
      ),
    );
  return {
    project(graph, input, projection) {
      if (projection !== head) return product(graph, input, projection);
      const common = graph.op('MatMul', [input, graph.floats(centre, [head.inputs, 1])]);
      return graph.op('Add', [product(graph, graph.op('Mul', [input, graph.floats(spread)]), head), common]);
    },
    row(projection, output) {
      const codes = converted.bytes(rowsOf(partOf(projection, 'codes'), output, 1));
      const scales = converted.floats(rowsOf(partOf(projection, 'scales'), output, 1));
      const row = dequantiseRow({ codes, scales }, projection.inputs, scheme);
      return projection === head ? undoBalance(row, { centre, spread }) : row;
    },
  };
}
