import { defineStage, type Operation } from '../stage';

export const TAKE_TOP: Operation = {
  apply(p, step) {
    step.pickTop();
    return p.only(p.topId);
  },
};

export const greedy = defineStage({
  name: 'greedy',
  kind: 'pick',
  summary: 'Takes the likeliest token.',
  parameters: {},
  deterministic: true,
  create: () => TAKE_TOP,
});
