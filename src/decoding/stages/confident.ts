import { VALLEY_WINDOW, valleyLayer } from '../../metrics/valley';
import { Distribution } from '../distribution';
import { share, whole } from '../fields';
import { defineStage } from '../stage';
import { lensViews } from '../views';

export const confident = defineStage({
  name: 'confident',
  kind: 'layer',
  summary: 'Confident Decoding: reads the entropy valley, the last layer before the entropy starts to rise.',
  parameters: {
    window: whole(VALLEY_WINDOW, [1, 1000], 'How many of the last layers the valley may be in.'),
    probability: share(1, 'How often to use the valley rather than the final layer.'),
  },
  deterministic: true,
  citation: 'Zhang et al. 2026, Deeper is Not Always Better',
  create({ window, probability }, { model }) {
    const views = lensViews(model.layers).slice(-window);
    return {
      views,
      valley: views.toReversed(),
      apply(p, step) {
        if (step.random() >= probability) return p;
        const entropies = views.map((view) => step.reading(view).entropy);
        const valley = views[valleyLayer(entropies, window) - 1];
        step.useLayer(valley.layer);
        return valley.layer === model.layers ? p : Distribution.read(step.reading(valley));
      },
    };
  },
});
