// Element-wise functions that several graphs share.
import type { Activation } from '../families/architecture';
import type { Graph, Value } from './builder';

export function applyActivation(graph: Graph, input: Value, activation: Activation): Value {
  switch (activation) {
    case 'gelu':
      return graph.op('Gelu', [input]);
    case 'gelu-tanh':
      return graph.op('Gelu', [input], { approximate: 'tanh' });
    case 'relu':
      return graph.op('Relu', [input]);
    case 'silu':
      return graph.op('Mul', [input, graph.op('Sigmoid', [input])]);
  }
}

/** cap × tanh(input / cap) */
export function softCap(graph: Graph, input: Value, cap: number | undefined): Value {
  if (cap === undefined) return input;
  const squashed = graph.op('Tanh', [graph.op('Mul', [input, graph.scalar(1 / cap)])]);
  return graph.op('Mul', [squashed, graph.scalar(cap)]);
}
