import { searchBeams } from '../beam-search';
import { real, whole } from '../fields';
import { defineStage } from '../stage';

export const beam = defineStage({
  name: 'beam',
  kind: 'search',
  summary: 'Beam search. The stages before it act on log-probabilities, and nothing is renormalised.',
  parameters: {
    width: whole(4, [1, 64], 'How many texts stay in the running.'),
    'length-penalty': real(1, [-10, 10], "A finished text's score is divided by its length to this power."),
  },
  deterministic: true,
  create: ({ width, 'length-penalty': penalty }) => ({
    onLogprobs: true,
    mostSteps: (limit) => width * limit,
    run: (space) => searchBeams(space, width, penalty),
  }),
});
