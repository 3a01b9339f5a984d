import { real } from '../fields';
import { defineStage } from '../stage';

export const repetitionPenalty = defineStage({
  name: 'repetition-penalty',
  kind: 'reshape',
  summary:
    'For tokens already in the text, prompt included, divides a positive logit and multiplies a negative one.',
  parameters: { value: real(1.2, [0.01, 100], 'The factor. 1 does nothing.') },
  citation: 'Keskar et al. 2019, CTRL',
  create: ({ value }) => ({
    apply: (p, step) =>
      p.adjust(new Set(step.history), (logit) => (logit > 0 ? logit / value : logit * value)),
  }),
});
