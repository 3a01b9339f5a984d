import { GREEDY_ANSWER } from '../composition';
import { defineStage } from '../stage';
import { TAKE_TOP } from './greedy';

export const greedyAnswer = defineStage({
  name: GREEDY_ANSWER,
  kind: 'pick',
  summary:
    'GDRM: the stages before it, a search too, write the reasoning, and everything after </think> is greedy.',
  parameters: {},
  citation: 'Revisiting Greedy Decoding for Visual Question Answering: A Calibration Perspective',
  create(_, { tokenizer, note }) {
    if (!tokenizer.think) note('This model has no </think> tag, so greedy-answer never took over.');
    return { answer: TAKE_TOP };
  },
});
