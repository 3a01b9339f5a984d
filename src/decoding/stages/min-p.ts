import { share } from '../fields';
import { defineStage } from '../stage';

export const minP = defineStage({
  name: 'min-p',
  kind: 'cut',
  summary: "Keeps the tokens that have at least a share of the top token's probability.",
  parameters: { value: share(0.1, 'That share.') },
  citation: 'Nguyen et al. 2024, Turning Up the Heat',
  create: ({ value }) => ({ apply: (p) => p.keepLogitsFrom(p.maxLogit + Math.log(value)) }),
});
