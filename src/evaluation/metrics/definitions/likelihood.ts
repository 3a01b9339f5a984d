import { measureText } from '../../../decoding/measure';
import { prefixesOf } from '../../../decoding/prefix';
import { sum } from '../../../metrics/statistics';
import type { MeasureContext, Measure, Metric, Sample } from '../metric';
import { ofMean, ofRatio } from '../sums';
import { joined, writtenIds, writtenTokens } from '../units';

type Total = [logprob: number, tokens: number];

async function logprobsOf(sample: Sample, measuring: MeasureContext): Promise<number[]> {
  const { scorer, strategy, tokenizer, signal } = measuring;
  if (!scorer) return [];
  const written = writtenTokens(sample);
  // The model that wrote the text has already scored it.
  if (written && scorer.model === strategy?.model) return written.flatMap(({ logprob }) => logprob ?? []);

  const sharesIds = scorer.tokenizer.fingerprint === tokenizer?.fingerprint;
  const own = sharesIds ? writtenIds(sample) : undefined;
  const { ids, start } =
    own && sample.promptIds
      ? { ids: [...sample.promptIds, ...own], start: sample.promptIds.length }
      : joined(scorer.tokenizer, sharesIds ? sample : { prompt: sample.prompt }, sample.text);
  const logprobs: number[] = [];
  if (start === ids.length) return logprobs;
  const chunks = measureText(scorer, prefixesOf(ids).at(-1)!, { from: start, lens: false, signal });
  for await (const { measurements } of chunks)
    logprobs.push(...measurements.flatMap(({ logprob }) => logprob ?? []));
  return logprobs;
}

const likelihood: Measure<Total> = {
  name: 'likelihood',
  needs: ['scorer'],
  async take(sample, measuring) {
    const logprobs = await logprobsOf(sample, measuring);
    return logprobs.length > 0 ? [sum(logprobs), logprobs.length] : undefined;
  },
};

const COMMON = { direction: 'reference', format: 'number', measure: likelihood } as const;

export const coherence: Metric = {
  ...COMMON,
  name: 'coherence',
  explanation:
    "The scorer's mean log-probability of a continuation's tokens, given the prompt. Loops raise it.",
  estimate: (corpus) => ofMean(corpus.entries(likelihood), ([logprob, tokens]) => logprob / tokens),
};

export const perplexity: Metric = {
  ...COMMON,
  name: 'perplexity',
  explanation: "The scorer's perplexity of the continuations, pooled over their tokens. Loops lower it.",
  estimate: (corpus) =>
    ofRatio(
      corpus.entries(likelihood),
      (total) => total,
      (logprob) => Math.exp(-logprob),
    ),
};
