import { share } from '../fields';
import { defineStage } from '../stage';

export const eta = defineStage({
  name: 'eta',
  kind: 'cut',
  summary:
    'Keeps the tokens whose probability reaches min(η, √η · e^(−H)), a floor that sinks as the entropy H rises.',
  parameters: { value: share(0.0009, 'η, the highest that the floor goes.') },
  citation: 'Hewitt et al. 2022, Truncation Sampling as Language Model Desmoothing',
  create: ({ value }) => ({
    apply: (p) => p.keepProbabilitiesFrom(Math.min(value, Math.sqrt(value) * Math.exp(-p.entropy))),
  }),
});
