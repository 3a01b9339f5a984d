import { InputError } from '../../common/errors';
import { Distribution } from '../distribution';
import { defineStage, whole } from '../stage';

export const layer = defineStage({
  name: 'layer',
  kind: 'layer',
  summary:
    'Static early exit: always decodes from the same earlier layer, through the final norm and the LM ' +
    'head.',
  parameters: { offset: whole(1, [0, 1000], 'How many layers before the final one.') },
  deterministic: true,
  create({ offset }, { model }) {
    if (offset >= model.layers) {
      throw new InputError(
        `layer: the model has ${model.layers} layers, so offset must be below ${model.layers}.`,
      );
    }
    const lensRequest = { layer: model.layers - offset, logits: true };
    return {
      lensRequests: [lensRequest],
      apply(_, step) {
        step.useLayer(lensRequest.layer);
        return Distribution.read(step.lensOutput(lensRequest));
      },
    };
  },
});
