import { defineStage } from '../stage';

export const sample = defineStage({
  name: 'sample',
  kind: 'pick',
  summary: 'Draws a token from the distribution. A chain ends this way unless a stage picks.',
  parameters: {},
  create: () => ({ apply: (p) => p }),
});
