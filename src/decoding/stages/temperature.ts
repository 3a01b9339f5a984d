import { defineStage, real } from '../stage';

export const temperature = defineStage({
  name: 'temperature',
  kind: 'reshape',
  summary: 'Divides the logits: below 1 sharpens the distribution, and above 1 flattens it.',
  parameters: { value: real(1, [0, 100], 'The divisor. 0 is greedy.') },
  create: ({ value }) => ({ apply: (p) => p.atTemperature(value) }),
});

export const edt = defineStage({
  name: 'edt',
  kind: 'reshape',
  summary:
    'Entropy-based dynamic temperature: uses base · n^(theta / H) for the entropy H, so the temperature ' +
    'is lower when the model is more confident.',
  parameters: {
    base: real(0.7, [0, 100], 'The temperature approached as the entropy H grows.'),
    n: real(0.8, [0, 1], 'The base of the power.'),
    theta: real(1, [0, 100], 'How strongly a low entropy cools.'),
  },
  signals: [{ key: 'temperature', label: 'Temperature', summary: 'The temperature used at this step.' }],
  citation:
    'Zhang et al. 2024, EDT: Improving Large Language Models’ Generation by Entropy-based Dynamic Temperature Sampling',
  create: ({ base, n, theta }) => ({
    apply(p, step) {
      const temperature = base * n ** (theta / Math.max(p.entropy, 1e-12));
      step.record({ temperature });
      return p.atTemperature(temperature);
    },
  }),
});
