import { real } from '../fields';
import { defineStage } from '../stage';

export const presencePenalty = defineStage({
  name: 'presence-penalty',
  kind: 'reshape',
  summary: 'Lowers the logit of every token that has been generated.',
  parameters: { value: real(0.5, [-100, 100], 'What is subtracted.') },
  create: ({ value }) => ({
    apply: (p, step) => p.adjust(new Set(step.history.slice(step.promptLength)), (logit) => logit - value),
  }),
});
