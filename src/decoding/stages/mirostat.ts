import type { ProcessorStep } from '../logits-processor';
import { defineStage, real, share } from '../stage';

export const mirostat = defineStage({
  name: 'mirostat',
  kind: 'cut',
  summary:
    'Mirostat 2: removes tokens whose surprisal is above a ceiling, and adjusts the ceiling after each ' +
    'token to hold the mean surprisal at a target.',
  parameters: {
    tau: real(5, [0, 100], 'The target surprise, in bits.'),
    eta: share(0.1, 'How fast the ceiling moves.'),
  },
  signals: [{ key: 'mu', label: 'μ', summary: 'The most surprise that a token may have.', unit: 'bits' }],
  citation: 'Basu et al. 2021, Mirostat',
  departure:
    'Re-decoding can meet a kept or forced token that this stage would have removed. The ceiling is then ' +
    "adjusted by that token's surprisal before the cut. If an earlier stage removed the token, the " +
    'ceiling does not change.',
  create: ({ tau, eta }) => ({
    initial: 2 * tau,
    apply(p, step: ProcessorStep<number>) {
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
