import { sum } from '../metrics/statistics';
import type { Inspection } from '../trace/inspection';
import type { LanguageModel, Reading } from './language-model';
import { logprobOf, rankOf, windowsOver } from './measure';
import { lineageOf, type Prefix } from './prefix';
import { storedNumber } from './stored-number';
import { measuredViews } from './views';

/** The on-demand measurements of the text's last token, which must not be its first, and of the pinned ids. */
export async function inspect(
  model: LanguageModel,
  text: Prefix,
  pins: readonly number[],
  signal?: AbortSignal,
): Promise<Omit<Inspection, 'vocabulary'>> {
  const prefix = windowsOver(lineageOf(text), model.context)(text.position);
  const views = measuredViews(model).map((view) => ({ ...view, logits: true }));
  const { readings } = await model.predict({ prefix, views }, signal);
  const final = readings.at(-1)!;
  const probabilities = Float64Array.from(final.logits!, (logit) => Math.exp(logit - final.logSumExp));

  const divergenceFrom = ({ logits, logSumExp }: Reading): number => {
    const [own, other, shift] = [final.logits!, logits!, logSumExp - final.logSumExp];
    let total = 0;
    for (let id = 0; id < own.length; id++) {
      if (probabilities[id] > 0) total += probabilities[id] * (own[id] - other[id] + shift);
    }
    return storedNumber(Math.max(0, total));
  };
  const coverageBy = (reading: Reading): number =>
    storedNumber(Math.min(1, sum(final.topIds.map((id) => Math.exp(logprobOf(reading, id))))));

  return {
    position: text.position,
    divergence: readings.map(divergenceFrom),
    coverage: readings.map(coverageBy),
    tokens: [text.token, ...pins].map((id) => ({
      id,
      logprob: readings.map((reading) => logprobOf(reading, id)),
      rank: readings.map((reading) => rankOf(reading, id)),
    })),
  };
}
