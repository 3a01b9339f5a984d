import type { DenseMlp } from '../families/architecture';
import { applyActivation } from './activations';
import type { Graph, Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';

export function runMlp(builder: DecoderBuilder, input: Value, mlp: DenseMlp): Value {
  const [up, gate] = builder.projectAll(input, [mlp.up, ...(typeof mlp.gate === 'object' ? [mlp.gate] : [])]);
  return builder.project(activateMlp(builder.graph, mlp, up, gate), mlp.down);
}

/** From the outputs of `up`, and of a `gate` that is apart from it, to the input of `down`. */
export function activateMlp(graph: Graph, mlp: DenseMlp, raised: Value, gated: Value | undefined): Value {
  const { activation, clamp, down } = mlp;
  const [gate, up] = mlp.gate === 'fused' ? graph.split(raised, down.inputs, down.inputs) : [gated, raised];
  if (!gate) return applyActivation(graph, up, activation);
  if (!clamp) return graph.op('Mul', [applyActivation(graph, gate, activation), up]);
  const { limit, alpha } = clamp;
  const capped = graph.op('Clip', [gate, '', graph.scalar(limit)]);
  const swish = graph.op('Mul', [capped, graph.op('Sigmoid', [graph.scaled(capped, alpha)])]);
  const linear = graph.op('Clip', [up, graph.scalar(-limit), graph.scalar(limit)]);
  return graph.op('Mul', [swish, graph.op('Add', [linear, graph.scalar(1)])]);
}
