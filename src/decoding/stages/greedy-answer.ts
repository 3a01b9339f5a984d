import { GREEDY_ANSWER } from '../composition';
import { defineStage, type Operation } from '../stage';
import { TAKE_TOP } from './greedy';

export const greedyAnswer = defineStage({
  name: GREEDY_ANSWER,
  kind: 'pick',
  summary:
    'GDRM: the stages before it, a search too, write the reasoning, and everything after </think> is greedy.',
  parameters: {},
  citation: 'Revisiting Greedy Decoding for Visual Question Answering: A Calibration Perspective',
  create(_, { tokenizer, earlier, note }) {
    if (!tokenizer.think) note('This model has no </think> tag, so greedy-answer never took over.');
    const noteOn: Operation['noteOn'] = ({ parts }) => {
      if (!tokenizer.think) return undefined;
      if (!parts.has('answer'))
        return 'The run ended before any answer after </think>, so greedy-answer never took over.';
      return parts.size === 1 && earlier.length > 0
        ? 'The run began after </think>, so greedy-answer chose every token and the stages before it none.'
        : undefined;
    };
    return { answer: { ...TAKE_TOP, noteOn } };
  },
});
