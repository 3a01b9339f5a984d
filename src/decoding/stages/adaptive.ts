import { defineStage, real } from '../stage';

export const adaptive = defineStage({
  name: 'adaptive',
  kind: 'cut',
  summary:
    "Adaptive decoding: keeps a token if knowing its probability lowers the distribution's maximum " +
    'possible entropy by at least epsilon.',
  parameters: { epsilon: real(0.001, [1e-9, 1], 'The least gain in confidence.') },
  citation: 'Zhu et al. 2024, Improving Open-Ended Text Generation via Adaptive Decoding',
  departure:
    "As in the authors' code, the fall in entropy is in nats but is divided by log₂ V, for a vocabulary " +
    'of V tokens.',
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
