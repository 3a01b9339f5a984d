// How an adapter does on the held-out texts.
import { seqRep } from '../../metrics/repetition';
import { meanOfKnown } from '../../metrics/statistics';
import type { Tensors } from '../../model/adapt/products';
import type { AdapterSettings } from '../../trace/fit';
import type { Figures } from '../../trace/fit-schema';
import { chunksOf } from '../random';
import type { Bench } from '../task';
import { continueGreedily, LANES, type Written } from './continuations';
import { gateGradient } from './ending';
import { adapterLoss } from './gradient';
import { tokenExamples } from './losses';
import { tokenShare, type Place, type Text } from './texts';

/** The negative log-likelihood in nats a token, and the gate's part of it. The `places` may be a sample. */
export async function heldOutLoss(
  bench: Bench,
  tensors: Tensors,
  { texts, places }: { texts: readonly Text[]; places: readonly Place[] },
  epsilon: number | undefined,
): Promise<{ loss: number; ending: number }> {
  const loss = await adapterLoss(bench, tensors, tokenExamples(places));
  if (epsilon === undefined) return { loss, ending: 0 };
  const ending = gateGradient(tensors, texts, epsilon).loss;
  return { loss: tokenShare(texts) * loss + ending, ending };
}

export async function greedyFigures(
  bench: Bench,
  tensors: Tensors,
  settings: AdapterSettings,
): Promise<Figures['greedy']> {
  const texts = bench.texts.heldOut.slice(0, settings.trials);
  const written: Omit<Written, 'inputs'>[] = [];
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
