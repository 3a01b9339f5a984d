import { GLOBAL } from '../composition';
import { drawSamples } from '../search';
import { defineStage, whole } from '../stage';

export const globalSampling = defineStage({
  name: GLOBAL,
  kind: 'search',
  summary:
    'Samples a whole text in proportion to its probability under the model, among the texts that the cuts ' +
    'before it allow, by independent Metropolis-Hastings. A cut alone renormalises at every step, which ' +
    'distorts those probabilities.',
  parameters: { n: whole(100, [1, 10_000], 'How many samples to draw. 1 is the plain cut.') },
  citation: 'Gareev et al. 2024, Local and Global Decoding in Text Generation',
  create: ({ n }) => ({
    mostSteps: (limit) => n * limit,
    async run(space) {
      const [first, ...proposals] = await drawSamples(space, n);
      let current = first;
      let accepted = 0;
      for (const proposal of proposals) {
        if (Math.log(space.random(proposal.draw)) > proposal.logKeptMass - current.logKeptMass) continue;
        current = proposal;
        accepted++;
      }
      const logC = [first, ...proposals].map(({ logKeptMass }) => logKeptMass);
      return {
        prefix: current.prefix,
        draw: current.draw,
        values: { ...(n > 1 && { acceptanceRate: accepted / proposals.length }), logC: current.logKeptMass },
        series: { logC },
        notes: logC.some((each) => each < 0)
          ? []
          : ['No stage cut any token, so global had nothing to correct.'],
      };
    },
  }),
});
