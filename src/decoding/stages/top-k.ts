import { cutting, KEEP_EOS } from '../cut';
import { whole } from '../fields';
import { defineStage } from '../stage';

export const topK = defineStage({
  name: 'top-k',
  kind: 'cut',
  summary: 'Keeps the k likeliest tokens.',
  parameters: { k: whole(50, [1, 1_000_000], 'How many to keep.'), eos: KEEP_EOS },
  citation: 'Fan et al. 2018, Hierarchical Neural Story Generation',
  departure:
    'Exactly k stay, the lower ids on a tie. Transformers keeps every token that ties with the k-th.',
  create: ({ k, eos }, setup) => cutting((p) => p.keepTop(k), eos, setup),
});
