import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fromBinary } from '@bufbuild/protobuf';
import { ModelProtoSchema } from 'onnx-buf';
import { Graph } from '../../../src/model/graph/builder';

function nodesOf(build) {
  const graph = new Graph();
  graph.output('y', build(graph, graph.input('x', 'float32', ['rows', 6])));
  return fromBinary(ModelProtoSchema, graph.serialise().bytes).graph.node.map(({ opType }) => opType);
}

test('an operator whose result nothing reads is left out, and so are those before it', () => {
  const build = (graph, x) => {
    const [first, second] = graph.split(x, 3, 3);
    graph.op('Exp', [graph.op('Neg', [first])]);
    return graph.op('Abs', [second]);
  };
  assert.deepEqual(nodesOf(build), ['Split', 'Abs']);
});

test('two changes of shape become one, unless the second keeps a length of the first', () => {
  const twice = (first) => (graph, x) => graph.reshape(graph.reshape(x, -1, 2), first, 2, 1);
  assert.deepEqual(nodesOf(twice(-1)), ['Reshape']);
  assert.deepEqual(nodesOf(twice(0)), ['Reshape', 'Reshape']);
});
