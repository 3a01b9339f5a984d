import { range } from '../../metrics/statistics';
import type { Distribution } from '../distribution';
import type { LanguageModel, LensOutput } from '../language-model';
import { choice, defineStage, flag, share } from '../stage';
import { weightsOf } from '../vector-math';

/** In a model of over twice this many layers, each end offers only this many. */
const BUCKET = 20;

export const dola = defineStage({
  name: 'dola',
  kind: 'layer',
  summary:
    'DoLa: finds the earlier layer that differs most from the final one, and favours the tokens whose ' +
    'log-probability has risen most since that layer.',
  parameters: {
    layers: choice(['high', 'low'], 'The half of the model whose every second layer is a candidate.'),
    alpha: share(0.1, "Tokens below this share of the top token's probability are cut."),
    norm: flag(false, 'Put earlier layers through the final norm.'),
  },
  signals: [
    { key: 'premature', label: 'Premature layer', summary: 'The layer contrasted; 0 is the embedding.' },
  ],
  deterministic: true,
  citation: 'Chuang et al. 2023, DoLa: Decoding by Contrasting Layers',
  departure:
    'The paper chooses the layer by Jensen-Shannon divergence. Like Transformers, we use ' +
    '½[KL(M‖final) + KL(M‖layer)], where M is their mean.',
  create({ layers, alpha, norm }, { model }) {
    const lensRequests = candidateLayers(model, layers).map((layer) => ({ layer, norm, logits: true }));
    return {
      lensRequests,
      apply(p, step) {
        const distances =
          lensRequests.length > 1
            ? lensRequests.map((lensRequest) => distance(p, step.lensOutput(lensRequest)))
            : [0];
        const lensRequest = lensRequests[Math.max(0, distances.indexOf(Math.max(...distances)))];
        step.record({ premature: lensRequest.layer });
        const { logits, logSumExp } = step.lensOutput(lensRequest);
        const plausible = p.keepLogitsFrom(p.maxLogit + Math.log(alpha));
        return plausible.rescore((id) => p.logprob(id) - (logits![id] - logSumExp));
      },
    };
  },
});

function candidateLayers({ layers, tiedHead }: LanguageModel, half: string): number[] {
  const size = Math.floor(layers / 2);
  // Through a tied head, the embedding only repeats the input token.
  const first = tiedHead ? Math.min(2, layers - 1) : 0;
  const [from, to] =
    half === 'low' ? [first, Math.min(size, BUCKET)] : [layers > 2 * BUCKET ? layers - BUCKET : size, layers];
  return range(Math.max(1, Math.ceil((to - from) / 2))).map((index) => from + 2 * index);
}

function distance(p: Distribution, lensOutput: LensOutput): number {
  const { ids, logits, weights, maxProbability } = p;
  const [shift, earlier, earlierShift] = [p.maxLogit + p.logSum, lensOutput.logits!, lensOutput.logSumExp];
  const others = weightsOf(earlier, Math.max(earlierShift, lensOutput.topLogits[0]));
  let total = 0;
  for (let i = 0; i < ids.length; i++) {
    const [own, other] = [logits[i] - shift, earlier[ids[i]] - earlierShift];
    const mean = (weights[i] * maxProbability + others[ids[i]]) / 2;
    // Where one is far above the other, the mean is half of it, which spares the logarithm.
    const logMean = Math.abs(own - other) > 20 ? Math.max(own, other) - Math.LN2 : Math.log(mean);
    if (mean > 0) total += mean * (logMean - (own + other) / 2);
  }
  return total;
}
