import { GREEDY_ANSWER } from '../composition';
import type { LogitsProcessor } from '../logits-processor';
import { defineStage, share } from '../stage';

const TAKE_TOP: LogitsProcessor = {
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

export const greedyAnswer = defineStage({
  name: GREEDY_ANSWER,
  kind: 'pick',
  summary:
    'GDRM: the stages before it, which may include a search, generate the reasoning. Everything after ' +
    '</think> is decoded greedily.',
  parameters: {},
  citation: 'Revisiting Greedy Decoding for Visual Question Answering: A Calibration Perspective',
  create(_, { tokenizer, earlier, note }) {
    if (!tokenizer.think) note('This model has no </think> tag, so greedy-answer never took over.');
    const noteOn: LogitsProcessor['noteOn'] = ({ phases }) => {
      if (!tokenizer.think) return undefined;
      if (!phases.has('answer'))
        return 'The run ended before any answer after </think>, so greedy-answer never took over.';
      return phases.size === 1 && earlier.length > 0
        ? 'The run began after </think>, so greedy-answer chose every token and the stages before it none.'
        : undefined;
    };
    return { answer: { ...TAKE_TOP, noteOn } };
  },
});

export const greedyThreshold = defineStage({
  name: 'greedy-threshold',
  kind: 'cut',
  summary: 'Keeps only the top token when the model is unsure, and every token otherwise.',
  parameters: { threshold: share(0.3, 'The top probability below which the step is greedy.') },
  citation: 'Sample Smart, Not Hard: Correctness-First Decoding for Better Reasoning in LLMs',
  create: ({ threshold }) => ({ apply: (p) => (p.maxProbability < threshold ? p.keepTop(1) : p) }),
});
