import { real, share } from '../fields';
import { defineStage, type Step } from '../stage';

export const mirostat = defineStage({
  name: 'mirostat',
  kind: 'cut',
  summary: 'Mirostat 2: moves a ceiling on surprise after each token, to hold the mean surprise at a target.',
  parameters: {
    tau: real(5, [0, 100], 'The target surprise, in bits.'),
    eta: share(0.1, 'How fast the ceiling moves.'),
  },
  signals: [{ key: 'mu', label: 'μ', summary: 'The most surprise that a token may have.', unit: 'bits' }],
  citation: 'Basu et al. 2021, Mirostat',
  departure:
    'A kept or forced token that the ceiling would have cut moves it by its surprise before the cut, and one ' +
    'that an earlier stage cut leaves it alone.',
  create: ({ tau, eta }) => ({
    initial: 2 * tau,
    apply(p, step: Step<number>) {
      const mu = step.state;
      const kept = p.keepProbabilitiesFrom(2 ** -mu);
      step.record({ mu });
      step.remember((token) => {
        const source = [kept, p].find((each) => each.indexOf(token) >= 0);
        return source ? mu - eta * (-source.logprob(token) / Math.LN2 - tau) : mu;
      });
      return kept;
    },
  }),
});
