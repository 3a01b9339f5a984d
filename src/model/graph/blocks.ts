// The one decoder block that every family describes.
import type { Architecture, Block, FeedForward } from '../families/architecture';
import { attend } from './attention';
import type { Value } from './builder';
import { activate } from './formulas';
import { mixByGatedDelta } from './gated-delta';
import type { Scope } from './scope';

/** From `embeddings` [rows, hidden] to `states` [rows, (layers + 1) × hidden]. */
export function buildBlocks(scope: Scope, { blocks, hidden }: Architecture): void {
  const { graph } = scope;
  const states = [graph.input('embeddings', 'float32', ['rows', hidden])];
  for (const block of blocks) states.push(runBlock(scope, states.at(-1)!, block));
  graph.output('states', graph.concat(states));
}

function runBlock(scope: Scope, residual: Value, { mixer, feedForward, parallel }: Block): Value {
  const { graph } = scope;
  const normed = scope.norm(residual, mixer.before);
  const mixed =
    mixer.part.kind === 'attention'
      ? attend(scope, normed, mixer.part)
      : mixByGatedDelta(scope, normed, mixer.part);
  const middle = graph.op('Add', [residual, scope.norm(mixed, mixer.after)]);
  const fed = runFeedForward(
    scope,
    scope.norm(parallel ? residual : middle, feedForward.before),
    feedForward.part,
  );
  return graph.op('Add', [middle, scope.norm(fed, feedForward.after)]);
}

function runFeedForward(scope: Scope, input: Value, { activation, gate, up, down }: FeedForward): Value {
  const { graph } = scope;
  const raised = scope.project(input, up);
  const inner = gate
    ? graph.op('Mul', [activate(graph, scope.project(input, gate), activation), raised])
    : activate(graph, raised, activation);
  return scope.project(inner, down);
}
