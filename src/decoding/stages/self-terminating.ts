import { InputError } from '../../common/errors';
import type { Distribution } from '../distribution';
import type { ProcessorStep } from '../logits-processor';
import { defineStage, real } from '../stage';

export const selfTerminating = defineStage({
  name: 'self-terminating',
  kind: 'reshape',
  summary: "Makes the end token's probability rise at every step, so that every text ends.",
  parameters: {
    epsilon: real(
      0.0025,
      [1e-9, 1],
      'The least rise. Greedy decoding ends within ⌈−ln 2 / ln(1 − epsilon)⌉ steps.',
    ),
  },
  signals: [{ key: 'ending', label: 'Ending', summary: 'The probability given to the end token.' }],
  citation:
    'Welleck et al. 2020, Consistency of a Recurrent Language Model With Respect to Incomplete Decoding',
  departure:
    'The paper trains the model with this softmax. This version needs no training and is our own: it uses ' +
    "the model's own probability of ending in place of the trained gate. If there are several end tokens, " +
    'the likeliest gets all the probability of ending, so that the bound on the length still holds.',
  create({ epsilon }, { model, tokenizer }) {
    const ends = tokenizer.endTokens.filter((id) => id < model.vocabularySize).sort((a, b) => a - b);
    if (ends.length === 0)
      throw new InputError('self-terminating needs an end token, and this model has none.');
    return {
      // The state is log a, where a is the probability of going on.
      initial: 0,
      apply(p, step: ProcessorStep<number>) {
        const end = ends.reduce((best, id) => (p.logit(id) > p.logit(best) ? id : best));
        const mustEnd = ends.filter((id) => p.indexOf(id) >= 0).length === p.size;
        const logGoingOn = mustEnd ? -Infinity : logMassOutside(p, ends);
        const logAlive = step.state + Math.log1p(-epsilon) + logGoingOn;
        step.remember(() => logAlive);
        const ending = -Math.expm1(logAlive);
        step.record({ ending });
        if (logAlive === -Infinity) return p.only(end);

        const { ids, logits, maxLogit } = p;
        const shift = logAlive - logGoingOn - p.logSum;
        const row = new Float32Array(model.vocabularySize).fill(-Infinity);
        for (let i = 0; i < ids.length; i++) row[ids[i]] = logits[i] - maxLogit + shift;
        for (const id of ends) row[id] = id === end ? Math.log(ending) : -Infinity;
        return p.withRow(row);
      },
    };
  },
});

function logMassOutside(p: Distribution, ends: readonly number[]): number {
  const mass = ends.reduce((total, id) => total + p.probability(id), 0);
  // Subtracting from 1 is quick, but loses the little that is left when ending is nearly certain.
  return mass < 0.5 ? Math.log1p(-mass) : p.without(ends).logKeptMass - p.logKeptMass;
}
