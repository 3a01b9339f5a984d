import { InputError } from '../../common/errors';
import type { Prefix } from '../../decoding/prefix';
import { tokenEmbeddingsOf } from '../checkpoint/parameters';
import { rowsOf, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Architecture } from '../families/architecture';
import type { Feeds } from './session';

type Embedded = Pick<Prefix, 'token' | 'position' | 'softToken'>;

/** Gives the decoder's inputs for a pass's rows. */
export type Embed = (rows: readonly Embedded[]) => Feeds;

/** Rows are read from the file as they are needed, so the tables cost no memory. */
export function embedderOf(weights: Weights, architecture: Architecture): Embed {
  const { embedding, hidden, context } = architecture;
  const { perLayer } = embedding;
  const tokens = tokenEmbeddingsOf(weights, architecture);
  const positions = embedding.positions && weights.find(`${embedding.positions}.weight`, [context, hidden]);
  const ofLayers =
    perLayer &&
    weights.find(`${perLayer.tokens}.weight`, [perLayer.vocabularySize, perLayer.projection.outputs]);

  const add = (into: Float32Array, row: number, table: StoredTensor, index: number, weight: number): void => {
    const values = weights.floats(rowsOf(table, index, 1));
    for (let at = 0; at < values.length; at++) into[row * values.length + at] += weight * values[at];
  };
  function lookUp(
    rows: readonly Embedded[],
    table: StoredTensor,
    scale: number,
  ): { data: Float32Array; dims: number[] } {
    const [count, width] = table.shape;
    const data = new Float32Array(rows.length * width);
    for (const [row, { token, softToken }] of rows.entries()) {
      const { ids, weights: shares } = softToken ?? { ids: [token], weights: [1] };
      ids.forEach((id, index) => add(data, row, table, checkToken(id, count), scale * shares[index]));
    }
    return { data, dims: [rows.length, width] };
  }
  return (rows) => {
    const embeddings = lookUp(rows, tokens, embedding.scale ?? 1);
    if (positions) rows.forEach(({ position }, row) => add(embeddings.data, row, positions, position, 1));
    return {
      embeddings,
      ...(ofLayers && { perLayerEmbeddings: lookUp(rows, ofLayers, Math.sqrt(perLayer.size)) }),
    };
  };
}

export function checkToken(id: number, vocabularySize: number): number {
  if (Number.isInteger(id) && id >= 0 && id < vocabularySize) return id;
  const fault = `The token id ${id} is not among this model's ${vocabularySize}`;
  throw new InputError(`${fault}. Use the model and tokenizer that the text was made with.`);
}
