import { real } from '../fields';
import { defineStage } from '../stage';

export const adaptive = defineStage({
  name: 'adaptive',
  kind: 'cut',
  summary:
    'Adaptive decoding: keeps each token whose known probability lowers the greatest possible entropy enough.',
  parameters: { epsilon: real(0.001, [1e-9, 1], 'The least gain in confidence.') },
  citation: 'Zhu et al. 2024, Improving Open-Ended Text Generation via Adaptive Decoding',
  departure: "As in the authors' code, a gain in nats is divided by log₂ V.",
  create: ({ epsilon }, { model: { vocabularySize } }) => ({
    apply(p) {
      const least = epsilon * Math.log2(vocabularySize);
      const spread = (mass: number, tokens: number): number =>
        mass > 0 && tokens > 0 ? mass * Math.log(mass / tokens) : 0;
      // A token gains at most p ln V, so only those above this floor need sorting.
      const head = p.keepProbabilitiesFrom(epsilon / Math.LN2);
      let rest = 1;
      const kept = head.top(head.size).filter((id, rank) => {
        const [before, probability] = [rest, p.probability(id)];
        rest -= probability;
        const tokens = vocabularySize - rank;
        return spread(probability, 1) + spread(rest, tokens - 1) - spread(before, tokens) >= least;
      });
      return p.keep(kept);
    },
  }),
});
