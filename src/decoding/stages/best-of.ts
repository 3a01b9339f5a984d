import { drawSamples } from '../search';
import { defineStage, whole } from '../stage';

export const bestOf = defineStage({
  name: 'best-of',
  kind: 'search',
  summary: 'Draws n samples and takes the one with the highest total log-probability under the model.',
  parameters: { n: whole(8, [1, 1000], 'How many samples.') },
  create: ({ n }) => ({
    mostSteps: (limit) => n * limit,
    async run(space) {
      const samples = await drawSamples(space, n);
      const logprobs = samples.map(({ logprob }) => logprob);
      const { prefix, draw, logprob } = samples[logprobs.indexOf(Math.max(...logprobs))];
      return { prefix, draw, values: { logprob }, series: { logprob: logprobs } };
    },
  }),
});
