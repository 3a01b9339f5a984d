// How an adapter does on the held-out texts.
import type { FitFigures } from '../../formats/fit';
import type { AdapterSettings } from '../../formats/fit-settings';
import { seqRep } from '../../metrics/repetition';
import { meanOfKnown } from '../../metrics/statistics';
import type { Tensors } from '../../model/runtime/matmul';
import type { TrainingContext } from '../context';
import { chunksOf } from '../random';
import { CONCURRENT_TEXTS, continueGreedily, type Written } from './continuations';
import { gateGradient } from './ending';
import { adapterLoss } from './gradient';
import { tokenExamples } from './losses';
import { tokenShare, type Text, type TrainingPosition } from './texts';

/** The negative log-likelihood in nats a token, and the gate's part of it. The `positions` may be a sample. */
export async function heldOutLoss(
  context: TrainingContext,
  tensors: Tensors,
  { texts, positions }: { texts: readonly Text[]; positions: readonly TrainingPosition[] },
  epsilon: number | undefined,
): Promise<{ loss: number; ending: number }> {
  const loss = await adapterLoss(context, tensors, tokenExamples(positions));
  if (epsilon === undefined) return { loss, ending: 0 };
  const ending = gateGradient(tensors, texts, epsilon).loss;
  return { loss: tokenShare(texts) * loss + ending, ending };
}

export async function greedyFigures(
  context: TrainingContext,
  tensors: Tensors,
  settings: AdapterSettings,
): Promise<FitFigures['greedy']> {
  const texts = context.texts.heldOut.slice(0, settings.trials);
  const written: Omit<Written, 'inputs'>[] = [];
  for (const chunk of chunksOf(texts, CONCURRENT_TEXTS)) {
    context.callbacks.progress?.({
      message: 'Continuing held-out texts',
      done: written.length,
      total: texts.length,
    });
    for (const { ids, prefixLength, ended } of await continueGreedily(context, tensors, chunk, settings)) {
      written.push({ ids, prefixLength, ended });
      const stream = context.tokenizer.stream([]);
      context.callbacks.log?.(`Continuation: ${JSON.stringify(ids.map((id) => stream.push(id)).join(''))}`);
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
