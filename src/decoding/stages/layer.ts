import { InputError } from '../../trace/errors';
import { Distribution } from '../distribution';
import { whole } from '../fields';
import { defineStage } from '../stage';

export const layer = defineStage({
  name: 'layer',
  kind: 'layer',
  summary: 'The static early exit: always reads the same layer through the final norm and the head.',
  parameters: { offset: whole(1, [0, 1000], 'How many layers before the final one.') },
  deterministic: true,
  create({ offset }, { model }) {
    if (offset >= model.layers) {
      throw new InputError(
        `layer: the model has ${model.layers} layers, so offset must be below ${model.layers}.`,
      );
    }
    const view = { layer: model.layers - offset, logits: true };
    return {
      views: [view],
      apply(_, step) {
        step.useLayer(view.layer);
        return Distribution.read(step.reading(view));
      },
    };
  },
});
