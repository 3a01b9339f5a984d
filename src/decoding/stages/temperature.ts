import { real } from '../fields';
import { defineStage } from '../stage';

export const temperature = defineStage({
  name: 'temperature',
  kind: 'reshape',
  summary: 'Divides the logits: below 1 sharpens the distribution, and above 1 flattens it.',
  parameters: { value: real(1, [0, 100], 'The divisor. 0 is greedy.') },
  create: ({ value }) => ({ apply: (p) => p.atTemperature(value) }),
});
