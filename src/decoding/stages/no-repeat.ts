import { whole } from '../fields';
import { defineStage } from '../stage';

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
