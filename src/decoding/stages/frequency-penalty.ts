import { countsOf } from '../../metrics/statistics';
import { real } from '../fields';
import { defineStage } from '../stage';

export const frequencyPenalty = defineStage({
  name: 'frequency-penalty',
  kind: 'reshape',
  summary: "Lowers a token's logit once for each time that it has been generated.",
  parameters: { value: real(0.5, [-100, 100], 'What each use subtracts.') },
  create: ({ value }) => ({
    apply(p, step) {
      const counts = countsOf(step.history.slice(step.promptLength));
      return p.adjust(counts.keys(), (logit, id) => logit - value * counts.get(id)!);
    },
  }),
});
