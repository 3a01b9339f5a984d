import { matchingF1 } from '../../../metrics/greedy-matching';
import type { Measure, Metric } from '../metric';
import { ofMean } from '../sums';

const matching: Measure<{ f1: number; cut: boolean }> = {
  name: 'matching',
  needs: ['reference', 'encoder'],
  async take({ text, reference }, { encoder }) {
    if (!encoder || reference === undefined) return undefined;
    const [candidate, human] = [await encoder.encode(text), await encoder.encode(reference)];
    const cosines = await encoder.similarities(candidate, human);
    return { f1: matchingF1(cosines, candidate.tokens, human.tokens), cut: candidate.cut || human.cut };
  },
};

export const bertscore: Metric = {
  name: 'bertscore',
  explanation: "How well a text's tokens match its reference's in meaning: the F1 of their RoBERTa states.",
  direction: 'higher',
  format: 'number',
  measure: matching,
  estimate(corpus) {
    const entries = corpus.entries(matching);
    const cut = entries.filter(({ value }) => value.cut).length;
    const note = `${cut} of ${entries.length} pairs were cut to the length that the encoder reads.`;
    return { ...ofMean(entries, ({ f1 }) => f1), ...(cut > 0 && { details: { note } }) };
  },
};
