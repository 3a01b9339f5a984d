import { countsOf } from '../../metrics/statistics';
import { defineStage, real, whole } from '../stage';

export const repetitionPenalty = defineStage({
  name: 'repetition-penalty',
  kind: 'reshape',
  summary:
    'Penalises tokens that are already in the text or the prompt: divides a positive logit by the factor, ' +
    'and multiplies a negative one.',
  parameters: { value: real(1.2, [0.01, 100], 'The factor. 1 does nothing.') },
  citation: 'Keskar et al. 2019, CTRL',
  create: ({ value }) => ({
    apply: (p, step) =>
      p.adjust(new Set(step.history), (logit) => (logit > 0 ? logit / value : logit * value)),
  }),
});

export const presencePenalty = defineStage({
  name: 'presence-penalty',
  kind: 'reshape',
  summary: 'Lowers the logit of every token that has been generated.',
  parameters: { value: real(0.5, [-100, 100], 'What is subtracted.') },
  create: ({ value }) => ({
    apply: (p, step) => p.adjust(new Set(step.history.slice(step.promptLength)), (logit) => logit - value),
  }),
});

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

export const noRepeat = defineStage({
  name: 'no-repeat',
  kind: 'reshape',
  summary: 'Bans a token that would complete an n-gram already in the text, prompt included.',
  parameters: { n: whole(4, [1, 1000], 'The length of the n-grams.') },
  create: ({ n }) => ({
    apply(p, { history }) {
      const stem = history.slice(history.length - n + 1);
      const followsStem = (_: number, at: number): boolean =>
        at >= n - 1 && stem.every((id, offset) => history[at - n + 1 + offset] === id);
      return p.without(history.filter(followsStem));
    },
  }),
});
