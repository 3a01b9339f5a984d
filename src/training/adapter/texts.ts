// Human texts as the adapter reads them.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Input, Reader } from '../../model/adapt/recall';
import type { Passage } from '../corpus';

export interface Text extends Omit<Passage, 'states'> {
  inputs: Input[];
}

/** A position of a text. `input` is that of `ids[position]`, and the next id is the target. */
export interface Place {
  ids: readonly number[];
  position: number;
  input: Input;
}

export async function readTexts(
  reader: Reader,
  passages: readonly Passage[],
  signal?: AbortSignal,
): Promise<Text[]> {
  const texts: Text[] = [];
  for (const { ids, ends, states } of passages) {
    await nextTurn();
    signal?.throwIfAborted();
    const tokens = ids.map((token, at) => ({
      token,
      state: states[at].at(-1)!,
      parent: at > 0 ? at - 1 : undefined,
    }));
    texts.push({ ids, ends, inputs: await reader.read(tokens) });
  }
  return texts;
}

/** Every position that has a next token. A gate takes the end tokens out of the softmax, so they are no targets. */
export function placesOf(texts: readonly Text[], gated: readonly number[]): Place[] {
  return texts.flatMap(({ ids, inputs }) =>
    ids
      .slice(1)
      .flatMap((next, position) => (gated.includes(next) ? [] : { ids, position, input: inputs[position] })),
  );
}

/** How many tokens the texts have to predict, their ends included. */
export function countTargets(texts: readonly Text[]): number {
  return texts.reduce((total, { ids, ends }) => total + ids.length - (ends ? 0 : 1), 0);
}

/** The share of the targets that are not an end. */
export function tokenShare(texts: readonly Text[]): number {
  return 1 - texts.filter(({ ends }) => ends).length / countTargets(texts);
}
