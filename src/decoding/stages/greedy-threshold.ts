import { share } from '../fields';
import { defineStage } from '../stage';

export const greedyThreshold = defineStage({
  name: 'greedy-threshold',
  kind: 'cut',
  summary: 'Keeps only the top token when the model is unsure, and every token otherwise.',
  parameters: { threshold: share(0.3, 'The top probability below which the step is greedy.') },
  citation: 'Sample Smart, Not Hard: Correctness-First Decoding for Better Reasoning in LLMs',
  create: ({ threshold }) => ({ apply: (p) => (p.maxProbability < threshold ? p.keepTop(1) : p) }),
});
