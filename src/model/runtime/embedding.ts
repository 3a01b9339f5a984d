import { InputError } from '../../common/errors';
import type { Prefix } from '../../decoding/prefix';
import { tokenEmbeddingsOf } from '../checkpoint/parameters';
import { rowsOf, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Architecture } from '../families/architecture';

export type Embed = (token: Pick<Prefix, 'token' | 'position' | 'softToken'>, into: Float32Array) => void;

/** Rows are read from the file as they are needed, so the table costs no memory. `into` must hold zeros. */
export function embedderOf(weights: Weights, architecture: Architecture): Embed {
  const { embedding, hidden, vocabularySize, context } = architecture;
  const tokens = tokenEmbeddingsOf(weights, architecture);
  const positions = embedding.positions && weights.find(`${embedding.positions}.weight`, [context, hidden]);
  const scale = embedding.scale ?? 1;

  const add = (into: Float32Array, table: StoredTensor, index: number, weight: number): void => {
    const row = weights.floats(rowsOf(table, index, 1));
    for (let at = 0; at < hidden; at++) into[at] += weight * row[at];
  };
  return ({ token, position, softToken }, into) => {
    const { ids, weights: shares } = softToken ?? { ids: [token], weights: [1] };
    ids.forEach((id, index) => add(into, tokens, checkToken(id, vocabularySize), scale * shares[index]));
    if (positions) add(into, positions, position, 1);
  };
}

export function checkToken(id: number, vocabularySize: number): number {
  if (Number.isInteger(id) && id >= 0 && id < vocabularySize) return id;
  const fault = `The token id ${id} is not among this model's ${vocabularySize}`;
  throw new InputError(`${fault}. Use the model and tokenizer that the text was made with.`);
}
