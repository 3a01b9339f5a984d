import { contextRepetition, endsInLoop } from '../../../metrics/loops';
import { seqRep } from '../../../metrics/repetition';
import { numbered, type Measure, type Metric } from '../metric';
import { ofMean } from '../sums';
import { units, unitsOf } from '../units';

export const seqRepN = numbered('seq-rep-N', 4, (n, name) => ({
  name,
  explanation: `The share of a text's ${n}-grams that repeat an earlier one, averaged over texts.`,
  direction: 'reference',
  format: 'share',
  measure: units,
  estimate: (corpus) => ofMean(corpus.entries(units), (items) => seqRep(items, n)),
}));

const fromPrompt: Measure<number> = {
  name: 'fromPrompt',
  needs: ['tokenizer'],
  async take(sample, measuring) {
    const [prompt, text] = [unitsOf(sample.prompt, measuring), await units.take(sample, measuring)];
    return prompt?.length && text ? (contextRepetition(prompt, text) ?? undefined) : undefined;
  },
};

export const contextRep: Metric = {
  name: 'context-rep',
  explanation: "The share of a continuation's 4-grams that are in its prompt, averaged over texts.",
  direction: 'reference',
  format: 'share',
  measure: fromPrompt,
  estimate: (corpus) => ofMean(corpus.entries(fromPrompt), (share) => share),
};

export const loopRate: Metric = {
  name: 'loop-rate',
  explanation: 'The share of texts that end in a loop.',
  direction: 'lower',
  format: 'share',
  measure: units,
  estimate: (corpus) => ofMean(corpus.entries(units), endsInLoop),
};
