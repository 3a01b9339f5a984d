import { share, whole } from '../fields';
import { contrastOn, SIMILARITY } from '../look-ahead';
import { defineStage } from '../stage';

export const contrastiveSearch = defineStage({
  name: 'contrastive-search',
  kind: 'pick',
  summary:
    "Of the top k, takes the best trade of probability against its state's likeness to the text so far.",
  parameters: {
    k: whole(5, [1, 64], 'How many candidates to look ahead to.'),
    alpha: share(0.6, 'The weight of the likeness. 0 is greedy.'),
  },
  signals: [SIMILARITY],
  deterministic: true,
  citation: 'Su et al. 2022, A Contrastive Framework for Neural Text Generation',
  create({ k, alpha }, { model }) {
    const contrast = contrastOn(model);
    return { apply: (p, step) => contrast(p, step, k, alpha) };
  },
});
