// How an adapter does on the held-out texts.
import { seqRep } from '../../metrics/repetition';
import { meanOfKnown } from '../../metrics/statistics';
import type { Tensors } from '../../model/adapt/products';
import type { AdapterSettings } from '../../trace/fit';
import type { Figures } from '../../trace/fit-schema';
import type { Passage } from '../corpus';
import { chunksOf } from '../random';
import type { Bench } from '../task';
import { continueGreedily, LANES, type Written } from './continuations';
import { countTargets, gateGradient } from './ending';
import { adapterLoss } from './gradient';
import { tokenExamples, type Place } from './losses';

/** Every position that has a next token. A gate takes the end tokens out of the softmax, so they are no targets. */
export function placesOf(passages: readonly Passage[], gated: readonly number[]): Place[] {
  return passages.flatMap(({ ids, states }) =>
    ids
      .slice(1)
      .flatMap((next, position) => (gated.includes(next) ? [] : { ids, position, states: states[position] })),
  );
}

/** The negative log-likelihood in nats a token, and the gate's part of it. The `places` may be a sample. */
export async function heldOutLoss(
  bench: Bench,
  tensors: Tensors,
  { passages, places }: { passages: readonly Passage[]; places: readonly Place[] },
  epsilon: number | undefined,
): Promise<{ loss: number; ending: number }> {
  const loss = await adapterLoss(bench, tensors, tokenExamples(places));
  if (epsilon === undefined) return { loss, ending: 0 };
  const ending = gateGradient(tensors, passages, epsilon).loss;
  return { loss: tokenShare(passages) * loss + ending, ending };
}

/** The share of the targets that are not the end. */
export function tokenShare(passages: readonly Passage[]): number {
  return 1 - passages.filter(({ ends }) => ends).length / countTargets(passages);
}

export async function greedyFigures(
  bench: Bench,
  tensors: Tensors,
  settings: AdapterSettings,
): Promise<Figures['greedy']> {
  const texts = bench.texts.heldOut.slice(0, settings.trials);
  const written: Omit<Written, 'states'>[] = [];
  for (const chunk of chunksOf(texts, LANES)) {
    bench.hooks.progress?.({
      message: 'Continuing held-out texts',
      done: written.length,
      total: texts.length,
    });
    for (const { ids, prefixLength, ended } of await continueGreedily(bench, tensors, chunk, settings)) {
      written.push({ ids, prefixLength, ended });
      const stream = bench.tokenizer.stream([]);
      bench.hooks.log?.(`Continuation: ${JSON.stringify(ids.map((id) => stream.push(id)).join(''))}`);
    }
  }
  if (written.length === 0) return undefined;
  return {
    trials: written.length,
    seqRep4: meanOfKnown(written.map(({ ids }) => seqRep(ids, 4))) ?? 0,
    distinctTokens: new Set(written.flatMap(({ ids }) => ids)).size,
    ...(settings.epsilon !== undefined && {
      ended: written.filter(({ ended }) => ended).length,
      longest: Math.max(...written.map(({ ids, prefixLength }) => prefixLength + ids.length)),
    }),
  };
}
