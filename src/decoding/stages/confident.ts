import { VALLEY_WINDOW, valleyLayer } from '../../metrics/valley';
import { Distribution } from '../distribution';
import { everyLayer } from '../lens-plan';
import { defineStage, share, whole } from '../stage';

export const confident = defineStage({
  name: 'confident',
  kind: 'layer',
  summary:
    'Confident Decoding: decodes from the entropy valley, the layer after which the entropy only rises.',
  parameters: {
    window: whole(VALLEY_WINDOW, [1, 1000], 'How many of the last layers the valley may be in.'),
    probability: share(1, 'How often to use the valley rather than the final layer.'),
  },
  deterministic: true,
  citation: 'Zhang et al. 2026, Deeper is Not Always Better',
  create({ window, probability }, { model }) {
    const lensRequests = everyLayer(model.layers).slice(-window);
    return {
      lensRequests,
      valley: lensRequests.toReversed(),
      apply(p, step) {
        if (step.random() >= probability) return p;
        const entropies = lensRequests.map((lensRequest) => step.lensOutput(lensRequest).entropy);
        const valley = lensRequests[valleyLayer(entropies, window) - 1];
        step.useLayer(valley.layer);
        return valley.layer === model.layers ? p : Distribution.read(step.lensOutput(valley));
      },
    };
  },
});
