import { sentenceBleu } from '../../metrics/bleu';
import { mean } from '../../metrics/statistics';
import { drawSamples } from '../search';
import { defineStage, whole } from '../stage';

export const mbr = defineStage({
  name: 'mbr',
  kind: 'search',
  summary:
    'Minimum Bayes risk: draws n samples and takes the one with the highest mean BLEU against each other one.',
  parameters: { n: whole(8, [2, 256], 'How many samples.') },
  citation: 'Eikema and Aziz 2020, Is MAP Decoding All You Need?',
  departure: "The utility is sentence BLEU-4 on token ids, with NLTK's smoothing method 1.",
  create: ({ n }) => ({
    mostSteps: (limit) => n * limit,
    async run(space) {
      const samples = await drawSamples(space, n);
      const utilities = samples.map((own) =>
        mean(
          samples.filter((other) => other !== own).map((other) => sentenceBleu(own.tokens, [other.tokens])),
        ),
      );
      const bleu = Math.max(...utilities);
      const { prefix, draw } = samples[utilities.indexOf(bleu)];
      return { prefix, draw, values: { bleu }, series: { bleu: utilities } };
    },
  }),
});
