// The one decoder block that every family describes.
import { layerHookPoint } from '../../decoding/activations';
import type { Architecture, Block, DenseMlp, Projection } from '../families/architecture';
import { applyActivation } from './activations';
import { attend } from './attention';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { editable } from './fed-edits';
import { mixByGatedDelta } from './gated-delta';
import { projectHeadOutputs } from './head-results';

/** From `embeddings` [rows, hidden] to `captured` [rows, the captured values side by side]. */
export function buildDecoder(builder: DecoderBuilder, { blocks, hidden }: Architecture): void {
  const { graph } = builder;
  let residual = editable(builder, 'embed', graph.input('embeddings', 'float32', ['rows', hidden]), hidden);
  for (const [index, block] of blocks.entries())
    residual = editable(
      builder,
      layerHookPoint(index + 1),
      runBlock(builder, residual, block, index),
      hidden,
    );
  graph.output('captured', builder.captured());
}

function runBlock(builder: DecoderBuilder, residual: Value, block: Block, index: number): Value {
  const { graph } = builder;
  const { mixer, feedForward, parallel } = block;
  const hidden = mixer.part.output.outputs;
  const normed = builder.norm(residual, mixer.before);
  const heads =
    mixer.part.kind === 'attention'
      ? attend(builder, normed, mixer.part, index)
      : mixByGatedDelta(builder, normed, mixer.part);
  const mixed = projectHeadOutputs(builder, heads, mixer.part, index);
  const middle = graph.op('Add', [residual, builder.norm(mixed, mixer.after)]);
  if (!parallel) builder.expose(`blocks.${index}.resid.mid`, middle, hidden);
  const fed = runFeedForward(
    builder,
    builder.norm(parallel ? residual : middle, feedForward.before),
    feedForward.part as DenseMlp,
  );
  const written = editable(builder, `blocks.${index}.mlp.out`, builder.norm(fed, feedForward.after), hidden);
  builder.expose(`blocks.${index}.mlp.out`, written, hidden);
  return graph.op('Add', [middle, written]);
}

function runFeedForward(
  builder: DecoderBuilder,
  input: Value,
  { activation, gate, up, down }: DenseMlp,
): Value {
  const { graph } = builder;
  const raised = builder.project(input, up);
  const inner = gate
    ? graph.op('Mul', [
        applyActivation(graph, builder.project(input, gate as Projection), activation),
        raised,
      ])
    : applyActivation(graph, raised, activation);
  return builder.project(inner, down);
}
