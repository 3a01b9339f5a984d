// Gemma 4's per-layer embeddings: each block reads a short vector of its own for the token.
import type { Architecture, Block } from '../families/architecture';
import { applyActivation } from './activations';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';

/** One [rows, size] for each block. They come from the token, so no edit of the stream changes them. */
export function perLayerEmbeddings(
  builder: DecoderBuilder,
  embeddings: Value,
  { embedding: { perLayer }, hidden, blocks }: Architecture,
): Value[] {
  if (!perLayer) return [];
  const { graph } = builder;
  const { projection, norm, size } = perLayer;
  const projected = graph.scaled(builder.multiply(embeddings, projection), hidden ** -0.5);
  const normed = graph.reshape(builder.norm(graph.reshape(projected, 0, -1, size), norm), 0, -1);
  const lookedUp = graph.input('perLayerEmbeddings', 'float32', ['rows', projection.outputs]);
  const all = graph.scaled(graph.op('Add', [normed, lookedUp]), Math.SQRT1_2);
  // WebGPU's Split takes only a few results.
  return blocks.map((_, block) => graph.slice(all, 1, block * size, (block + 1) * size));
}

/** What a block adds to the stream. */
export function perLayerWrite(
  builder: DecoderBuilder,
  stream: Value,
  embedding: Value,
  { gate, activation, output, after }: NonNullable<Block['perLayerInput']>,
): Value {
  const { graph } = builder;
  const open = applyActivation(graph, builder.project(stream, gate), activation);
  return builder.norm(builder.project(graph.op('Mul', [open, embedding]), output), after);
}
