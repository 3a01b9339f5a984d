import { share } from '../fields';
import { defineStage } from '../stage';

export const typical = defineStage({
  name: 'typical',
  kind: 'cut',
  summary: 'Keeps the tokens whose surprise is nearest to the entropy, until their mass is reached.',
  parameters: { mass: share(0.95, 'The mass to keep.') },
  citation: 'Meister et al. 2023, Locally Typical Sampling',
  create: ({ mass }) => ({
    apply(p) {
      const { logits, maxLogit } = p;
      const offset = p.entropy - p.logSum;
      const nearness = new Float32Array(logits.length);
      for (let i = 0; i < logits.length; i++) {
        // The floor keeps the distance between two extreme logits within 32 bits.
        nearness[i] = Math.max(-1e30, -Math.abs(logits[i] - maxLogit + offset));
      }
      return p.keepMass(mass, nearness);
    },
  }),
});
