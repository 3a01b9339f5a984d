// Human texts as the adapter reads them.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { AdapterInput, ContinuousCache } from '../../model/adapters/continuous-cache';
import type { TextChunk } from '../corpus';

export interface Text extends Omit<TextChunk, 'states'> {
  inputs: AdapterInput[];
}

/** A position of a text. `input` is that of `ids[position]`, and the next id is the target. */
export interface TrainingPosition {
  ids: readonly number[];
  position: number;
  input: AdapterInput;
}

export async function readTexts(
  continuousCache: ContinuousCache,
  chunks: readonly TextChunk[],
  signal?: AbortSignal,
): Promise<Text[]> {
  const texts: Text[] = [];
  for (const { ids, ends, states } of chunks) {
    await nextTurn();
    signal?.throwIfAborted();
    const tokens = ids.map((token, at) => ({
      token,
      state: states[at].at(-1)!,
      parent: at > 0 ? at - 1 : undefined,
    }));
    texts.push({ ids, ends, inputs: await continuousCache.read(tokens) });
  }
  return texts;
}

/** Every position that has a next token. A gate takes the end tokens out of the softmax, so they are no targets. */
export function positionsOf(texts: readonly Text[], gated: readonly number[]): TrainingPosition[] {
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
