// A projection as a product with its int8 or int4 weights.
import { biasOf } from '../checkpoint/parameters';
import { rowsOf, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import { undoBalance } from '../quantisation/balance';
import { dequantiseRow, headScheme, type Scheme } from '../quantisation/quantise';
import { rotationMatrix, rotationSize } from '../quantisation/rotation';
import type { Graph, Value } from './builder';
import { inParts, type Matrices } from './matrices';

export function quantisedMatrices(
  weights: Weights,
  converted: Weights,
  scheme: Scheme,
  head: Projection,
): Matrices {
  const partOf = ({ name }: Projection, part: string): StoredTensor => converted.lookUp(`${name}.${part}`)!;
  const [centre, spread] = ['centre', 'spread'].map((part) => converted.floats(partOf(head, part)));

  const byBlock = (graph: Graph, input: Value, projection: Projection): Value =>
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

  /** With one scale for each row of either side, the whole sum is in integers. Only the CPU has this operator. */
  function byRow(graph: Graph, input: Value): Value {
    const [step, zero] = [graph.scalar(1 / 127), graph.cast(graph.scalar(128), 'U8')];
    const largest = graph.op('ReduceMax', [graph.op('Abs', [input]), graph.integers(1)]);
    const peak = graph.op('Max', [largest, graph.scalar(1e-30)]);
    const rounded = graph.op('QuantizeLinear', [graph.op('Div', [input, peak]), step, zero]);
    const product = inParts(graph, head, undefined, (cut) => {
      const codes = graph.slice(graph.reshape(cut(partOf(head, 'codes')), 0, -1), 1, 0, head.inputs);
      const scales = graph.reshape(graph.slice(cut(partOf(head, 'scales')), 1, 0, 1), -1);
      const operands = [rounded, graph.transpose(codes, 1, 0), step, scales, zero, zero];
      return graph.op('com.microsoft.MatMulIntegerToFloat', operands);
    });
    const [scaled, bias] = [graph.op('Mul', [product, peak]), biasOf(weights, head)];
    return bias ? graph.op('Add', [scaled, graph.floats(bias)]) : scaled;
  }

  /** What the weights' balance took out of them goes into the inputs. */
  function balanced(graph: Graph, input: Value): Value {
    const size = rotationSize(head.inputs);
    const groups = graph.reshape(graph.op('Mul', [input, graph.floats(spread)]), -1, size);
    const rotated = graph.op('MatMul', [groups, graph.floats(rotationMatrix(size), [size, size])]);
    return graph.reshape(rotated, -1, head.inputs);
  }

  return {
    project(graph, input, projection, provider) {
      if (projection !== head) return byBlock(graph, input, projection);
      const multiply = provider === 'cpu' && headScheme(scheme).wholeRows ? byRow : byBlock;
      const common = graph.op('MatMul', [input, graph.floats(centre, [head.inputs, 1])]);
      return graph.op('Add', [multiply(graph, balanced(graph, input), head), common]);
    },
    row(projection, output) {
      const codes = converted.bytes(rowsOf(partOf(projection, 'codes'), output, 1));
      const scales = converted.floats(rowsOf(partOf(projection, 'scales'), output, 1));
      const row = dequantiseRow({ codes, scales }, projection.inputs, scheme);
      return projection === head ? undoBalance(row, { centre, spread }) : row;
    },
  };
}
