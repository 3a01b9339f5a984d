import { share } from '../fields';
import { defineStage } from '../stage';

export const epsilon = defineStage({
  name: 'epsilon',
  kind: 'cut',
  summary: 'Keeps the tokens whose probability reaches a fixed floor.',
  parameters: { value: share(0.0009, 'The floor ε.') },
  citation: 'Hewitt et al. 2022, Truncation Sampling as Language Model Desmoothing',
  create: ({ value }) => ({ apply: (p) => p.keepProbabilitiesFrom(value) }),
});
