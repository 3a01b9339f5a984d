// The one decoder block that every family describes.
import type { Architecture, Block, FeedForward } from '../families/architecture';
import { applyActivation } from './activations';
import { attend } from './attention';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { mixByGatedDelta } from './gated-delta';
import { layerHookPoint } from './hook-points';

/** From `embeddings` [rows, hidden] to `captured` [rows, the captured values side by side]. */
export function buildDecoder(builder: DecoderBuilder, { blocks, hidden }: Architecture): void {
  const { graph } = builder;
  let residual = builder.hook(layerHookPoint(0), graph.input('embeddings', 'float32', ['rows', hidden]));
  for (const [index, block] of blocks.entries())
    residual = builder.hook(layerHookPoint(index + 1), runBlock(builder, residual, block));
  graph.output('captured', builder.captured());
}

function runBlock(builder: DecoderBuilder, residual: Value, { mixer, feedForward, parallel }: Block): Value {
  const { graph } = builder;
  const normed = builder.norm(residual, mixer.before);
  const mixed =
    mixer.part.kind === 'attention'
      ? attend(builder, normed, mixer.part)
      : mixByGatedDelta(builder, normed, mixer.part);
  const middle = graph.op('Add', [residual, builder.norm(mixed, mixer.after)]);
  const fed = runFeedForward(
    builder,
    builder.norm(parallel ? residual : middle, feedForward.before),
    feedForward.part,
  );
  return graph.op('Add', [middle, builder.norm(fed, feedForward.after)]);
}

function runFeedForward(
  builder: DecoderBuilder,
  input: Value,
  { activation, gate, up, down }: FeedForward,
): Value {
  const { graph } = builder;
  const raised = builder.project(input, up);
  const inner = gate
    ? graph.op('Mul', [applyActivation(graph, builder.project(input, gate), activation), raised])
    : applyActivation(graph, raised, activation);
  return builder.project(inner, down);
}
