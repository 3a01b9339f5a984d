import type { Distribution } from '../../../decoding/distribution';
import { prefixesOf } from '../../../decoding/prefix';
import { teacherForce } from '../../../decoding/teacher-forced';
import {
  divergenceFromGold,
  smoothedLogprob,
  sparsemaxScore,
  unlikelihoodLoss,
  windowShare,
} from '../../../metrics/forced';
import { distinctCounter } from '../distinct';
import type { Measure, Metric } from '../metric';
import { ofRatio } from '../sums';
import { joined } from '../units';

/** Each is summed over the steps. */
type Sums = Record<'sparsemax' | 'jsd' | 'logprob' | 'rep' | 'wrep' | 'unlikelihood', number>;

interface Forced extends Sums {
  steps: number;
  /** The distinct top predictions. */
  tops: number[];
}

function squaredNorm({ weights, maxProbability }: Distribution): number {
  let total = 0;
  for (let i = 0; i < weights.length; i++) total += weights[i] * weights[i];
  return total * maxProbability ** 2;
}

const forced: Measure<Forced> = {
  name: 'forced',
  needs: ['model'],
  async take(sample, { strategy, settings, signal }) {
    if (!strategy || strategy.search || sample.index > 0) return undefined;
    const { model, tokenizer } = strategy;
    const whole = joined(tokenizer, sample, sample.reference ?? sample.text);
    const [ids, promptLength] = [whole.ids.slice(0, model.context), Math.max(1, whole.start)];
    if (promptLength >= ids.length) return undefined;

    const sums: Sums = { sparsemax: 0, jsd: 0, logprob: 0, rep: 0, wrep: 0, unlikelihood: 0 };
    const tops = new Set<number>();
    const lastSeen = new Map(ids.slice(0, promptLength).map((id, position) => [id, position]));
    const request = {
      text: prefixesOf(ids).at(-1)!,
      promptLength,
      seed: sample.seed,
      row: sample.row,
      signal,
    };
    for await (const { position, gold, raw, final } of teacherForce(strategy, request)) {
      const [probability, top] = [final.probability(gold), final.topId];
      const repeats = windowShare(position - (lastSeen.get(top) ?? -Infinity));
      const candidates = [...lastSeen.keys()].filter((id) => id !== gold);
      sums.sparsemax += sparsemaxScore(probability, squaredNorm(final));
      sums.jsd += divergenceFromGold(probability);
      sums.logprob += smoothedLogprob(probability, settings.epsilon, model.vocabularySize);
      sums.rep += repeats;
      sums.wrep += top === gold ? 0 : repeats;
      sums.unlikelihood += unlikelihoodLoss(candidates.map((id) => raw.probability(id)));
      tops.add(top);
      lastSeen.set(gold, position);
    }
    return { ...sums, steps: ids.length - promptLength, tops: [...tops] };
  },
};

function perStep(
  key: keyof Sums,
  info: Pick<Metric, 'name' | 'explanation' | 'direction' | 'format'>,
  finish?: (mean: number) => number,
): Metric {
  return {
    ...info,
    measure: forced,
    estimate: (corpus) => ofRatio(corpus.entries(forced), (sums) => [sums[key], sums.steps], finish),
  };
}

export const TEACHER_FORCED: Metric[] = [
  perStep('sparsemax', {
    name: 'sparsemax-score',
    explanation:
      "How near the strategy's distribution is to the human token, from 0 to 1. For greedy, accuracy.",
    direction: 'higher',
    format: 'number',
  }),
  perStep('jsd', {
    name: 'jsd',
    explanation:
      "The Jensen-Shannon divergence of the strategy's distribution from the human token, in nats.",
    direction: 'lower',
    format: 'number',
  }),
  perStep(
    'logprob',
    {
      name: 'epsilon-perplexity',
      explanation:
        "The strategy's perplexity of the human text, smoothed so that a cut token is not impossible.",
      direction: 'lower',
      format: 'number',
    },
    (logprob) => Math.exp(-logprob),
  ),
  perStep('rep', {
    name: 'rep',
    explanation: 'The share of top predictions found in the last 16, 32, 128 or 512 human tokens, averaged.',
    direction: 'lower',
    format: 'share',
  }),
  perStep('wrep', {
    name: 'wrep',
    explanation: 'Like rep, counting only the top predictions that are wrong.',
    direction: 'lower',
    format: 'share',
  }),
  {
    name: 'uniq',
    explanation: 'How many distinct tokens are ever the top prediction along the human text.',
    direction: 'higher',
    format: 'count',
    measure: forced,
    estimate(corpus) {
      const count = distinctCounter(corpus.entries(forced), ({ tops }) => tops);
      return { resampling: 'halves', statistic: (weights) => count(weights).distinct };
    },
  },
  perStep('unlikelihood', {
    name: 'unlikelihood',
    explanation:
      "The model's own loss, per human token, for the probability that it gives to earlier tokens.",
    direction: 'lower',
    format: 'number',
  }),
];
