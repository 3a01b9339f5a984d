// The one decoder block that every family describes.
import { layerHookPoint } from '../../decoding/activations';
import type { Weights } from '../checkpoint/weights';
import type { Architecture, Block, Sublayer } from '../families/architecture';
import { attend } from './attention';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { runExperts } from './experts';
import { editable } from './fed-edits';
import { mixByGatedDelta } from './gated-delta';
import { projectHeadOutputs } from './head-results';
import { runMlp } from './mlp';
import { perLayerEmbeddings, perLayerWrite } from './per-layer-input';

/** From `embeddings` [rows, hidden] to `captured` [rows, the captured values side by side]. */
export function buildDecoder(builder: DecoderBuilder, architecture: Architecture): void {
  const { graph } = builder;
  const { blocks, hidden } = architecture;
  const embeddings = graph.input('embeddings', 'float32', ['rows', hidden]);
  const perLayer = perLayerEmbeddings(builder, embeddings, architecture);
  let residual = editable(builder, 'embed', embeddings, hidden);
  for (const [index, block] of blocks.entries()) {
    const output = runBlock(builder, residual, block, index, perLayer[index]);
    residual = editable(builder, layerHookPoint(index + 1), output, hidden);
  }
  graph.output('captured', builder.captured());
}

export function outputScaleOf(weights: Weights, { outputScale }: Block): number | undefined {
  return outputScale === undefined ? undefined : weights.floats(weights.find(outputScale, [1]))[0];
}

function runBlock(
  builder: DecoderBuilder,
  residual: Value,
  block: Block,
  index: number,
  perLayer: Value,
): Value {
  const { graph } = builder;
  const { mixer, feedForward, parallel, perLayerInput } = block;
  const hidden = mixer.part.output.outputs;
  const finish = (output: Value, { after, scale }: Sublayer<unknown>): Value =>
    graph.scaled(builder.norm(output, after), scale);

  const normed = builder.norm(residual, mixer.before);
  const heads =
    mixer.part.kind === 'attention'
      ? attend(builder, normed, mixer.part, index)
      : mixByGatedDelta(builder, normed, mixer.part);
  const middle = builder.add(residual, finish(projectHeadOutputs(builder, heads, mixer.part, index), mixer));
  if (!parallel) builder.expose(`blocks.${index}.resid.mid`, middle, hidden);

  const stream = parallel ? residual : middle;
  const input = builder.norm(stream, feedForward.before);
  const { part } = feedForward;
  const fed =
    part.kind === 'dense'
      ? runMlp(builder, input, part)
      : runExperts(builder, { stream, input }, part, index);
  if (part.kind === 'experts') builder.expose(`blocks.${index}.mlp.result`, fed, hidden);
  const written = editable(builder, `blocks.${index}.mlp.out`, finish(fed, feedForward), hidden);
  builder.expose(`blocks.${index}.mlp.out`, written, hidden);

  let output = builder.add(middle, written);
  if (perLayerInput) {
    const own = perLayerWrite(builder, output, perLayer, perLayerInput);
    builder.expose(`blocks.${index}.per_layer.out`, own, hidden);
    output = builder.add(output, own);
  }
  return graph.scaled(output, outputScaleOf(builder.weights, block));
}
