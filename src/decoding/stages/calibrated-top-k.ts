import { confidenceBin } from '../../trace/grid';
import { gridFor } from '../calibrated';
import { share } from '../fields';
import { defineStage } from '../stage';

export const calibratedTopK = defineStage({
  name: 'calibrated-top-k',
  kind: 'cut',
  summary: 'Keeps the ranks that were often enough right at this confidence. Needs a calibration grid.',
  parameters: { threshold: share(0.05, 'How often the last kept rank must have been right.') },
  signals: [{ key: 'k', label: 'k', summary: 'How many ranks the grid allows.', unit: 'tokens' }],
  citation: 'Sample Smart, Not Hard: Correctness-First Decoding for Better Reasoning in LLMs',
  create({ threshold }, setup) {
    const ranks = gridFor('calibrated-top-k', setup).bins.map(({ correctness }) =>
      Math.max(1, correctness.findLastIndex((rate) => rate >= threshold) + 1),
    );
    return {
      apply(p, step) {
        const k = ranks[confidenceBin(p.maxProbability)];
        step.record({ k });
        return p.keepTop(k);
      },
    };
  },
});
