import { sum } from '../metrics/statistics';
import type { Inspection } from '../trace/inspection';
import type { LanguageModel, LensOutput } from './language-model';
import { measuredLayers } from './lens-plan';
import { logprobOf, rankOf, storedNumber, windowsOver } from './measure';
import { lineageOf, type Prefix } from './prefix';

/** The on-demand measurements of the text's last token, which must not be its first, and of the pinned ids. */
export async function inspectToken(
  model: LanguageModel,
  text: Prefix,
  pins: readonly number[],
  signal?: AbortSignal,
): Promise<Omit<Inspection, 'vocabulary'>> {
  const prefix = windowsOver(lineageOf(text), model.context)(text.position);
  const lensRequests = measuredLayers(model).map((lensRequest) => ({ ...lensRequest, logits: true }));
  const { lensOutputs } = await model.predict({ prefix, lensRequests }, signal);
  const final = lensOutputs.at(-1)!;
  const probabilities = Float64Array.from(final.logits!, (logit) => Math.exp(logit - final.logSumExp));

  const divergenceFrom = ({ logits, logSumExp }: LensOutput): number => {
    const [own, other, shift] = [final.logits!, logits!, logSumExp - final.logSumExp];
    let total = 0;
    for (let id = 0; id < own.length; id++) {
      if (probabilities[id] > 0) total += probabilities[id] * (own[id] - other[id] + shift);
    }
    return storedNumber(Math.max(0, total));
  };
  const coverageBy = (lensOutput: LensOutput): number =>
    storedNumber(Math.min(1, sum(final.topIds.map((id) => Math.exp(logprobOf(lensOutput, id))))));

  return {
    position: text.position,
    divergence: lensOutputs.map(divergenceFrom),
    coverage: lensOutputs.map(coverageBy),
    tokens: [text.token, ...pins].map((id) => ({
      id,
      logprob: lensOutputs.map((lensOutput) => logprobOf(lensOutput, id)),
      rank: lensOutputs.map((lensOutput) => rankOf(lensOutput, id)),
    })),
  };
}
