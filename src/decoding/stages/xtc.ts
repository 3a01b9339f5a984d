import { defineStage, real, share } from '../stage';

export const xtc = defineStage({
  name: 'xtc',
  kind: 'cut',
  summary:
    'Exclude Top Choices: at randomly chosen steps, removes all the tokens above a probability threshold ' +
    'except the least likely of them.',
  parameters: {
    threshold: real(0.1, [0.001, 1], 'The probability from which a token counts as likely.'),
    probability: share(0.5, 'How often to do it.'),
  },
  signals: [
    { key: 'excluded', label: 'Excluded', summary: 'How many top tokens were dropped.', unit: 'tokens' },
  ],
  citation: 'The XTC sampler of text-generation-webui',
  departure:
    'The original skips a step at which it would drop a newline or an end token. Here they are dropped too.',
  create: ({ threshold, probability }) => ({
    apply(p, step) {
      const likely = step.random() < probability ? p.keepProbabilitiesFrom(threshold) : undefined;
      const dropped = likely?.top(likely.size).slice(0, -1) ?? [];
      step.record({ excluded: dropped.length });
      return p.without(dropped);
    },
  }),
});
