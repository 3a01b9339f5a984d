// The head, and the reductions that keep vocabulary-sized rows inside the graph.
import { TOP_COUNT } from '../../decoding/language-model';
import type { Projection } from '../families/architecture';
import type { Provider } from '../runtime/session';
import { softCap } from './activations';
import { Graph, type Value } from './builder';
import type { Matrices } from './matrices';
import { ONE_DISPATCH_SORT, topOverBlocks } from './top-logits';

/** The inputs and outputs are those that ../runtime/lm-head.ts names. */
export function buildLMHead(
  matrices: Matrices,
  head: Projection,
  cap: number | undefined,
  provider: Provider,
): Graph {
  const graph = new Graph();
  const raw = matrices.project(
    graph,
    graph.input('states', 'float32', ['rows', head.inputs]),
    head,
    provider,
  );
  // Without a cap the product is linear, so the temperature has been folded into the states.
  const logits =
    cap === undefined
      ? raw
      : graph.op('Mul', [softCap(graph, raw, cap), graph.input('sharpness', 'float32', ['rows', 1])]);

  const count = Math.min(TOP_COUNT, head.outputs);
  const inBlocks = provider === 'webgpu' && head.outputs > ONE_DISPATCH_SORT;
  const [topLogits, topIds] = inBlocks
    ? topOverBlocks(graph, logits, head.outputs, count)
    : graph.ops(2, 'TopK', [logits, graph.integers(count)], { axis: -1 });
  graph.output('topLogits', topLogits);
  graph.output('topIds', topIds, inBlocks ? 'float32' : 'int64');

  // With s = logit − max and Z = Σ eˢ, the top probability is 1 / Z, and the entropy is log Z − Σ p s.
  const first = (top: Value): Value => graph.split(top, 1, count - 1)[0];
  const probabilities = graph.op('Softmax', [logits], { axis: -1 });
  const places = inBlocks ? graph.cast(topIds, 'int32') : topIds;
  const highest = first(graph.op('GatherElements', [probabilities, places], { axis: 1 }));
  const logSum = graph.op('Neg', [graph.op('Log', [graph.reshape(highest, -1)])]);
  const shifted = graph.op('Sub', [logits, first(topLogits)]);
  const entropy = graph.op('Sub', [logSum, dotByRow(graph, probabilities, shifted)]);
  graph.output('logSum', logSum);
  graph.output('entropy', entropy);

  rankTargets(graph, logits);
  const wanted = graph.op('Gather', [logits, valleysOf(graph, entropy)]);
  graph.output('logits', wanted);
  graph.output('minLogits', graph.op('ReduceMin', [wanted, graph.integers(1)], { keepdims: 0 }));
  return graph;
}

/** As one product, which spares a pass over the vocabulary that multiplying and then summing would take. */
function dotByRow(graph: Graph, first: Value, second: Value): Value {
  const [row, other] = [first, second].map((rows) => graph.reshape(rows, 0, 1, -1));
  return graph.reshape(graph.op('MatMul', [row, graph.transpose(other, 0, 2, 1)]), -1);
}

function rankTargets(graph: Graph, logits: Value): void {
  const rows = graph.op('Gather', [logits, graph.input('targetRows', 'int32', ['targets'])]);
  const own = graph.op('GatherElements', [rows, graph.input('targetIds', 'int32', ['targets', 1])], {
    axis: 1,
  });
  graph.output('targetLogits', own);
  graph.output('targetsBeaten', graph.sum(graph.cast(graph.op('Greater', [rows, own]), 'float32'), 1, false));
}

/** Each chain lists rows, and ends by repeating its last. Its valley is where the entropy stops falling. */
function valleysOf(graph: Graph, entropy: Value): Value {
  const chains = graph.input('chains', 'int32', ['chains', 'links']);
  const along = graph.op('Gather', [entropy, chains]);
  const falls = graph.cast(
    graph.op('Less', [graph.slice(along, 1, 1), graph.slice(along, 1, 0, -1)]),
    'float32',
  );
  const firstStop = graph.op('ArgMin', [falls], { axis: 1 });
  // As floats, since for integers WebGPU would stop and hand this one operator to the CPU.
  const rows = graph.op('GatherElements', [graph.cast(chains, 'float32'), firstStop], { axis: 1 });
  const valleys = graph.cast(graph.reshape(rows, -1), 'int32');
  graph.output('valleys', valleys, 'int32');
  return valleys;
}
