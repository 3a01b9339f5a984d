import { InputError } from '../../trace/errors';
import { gridFor } from '../calibrated';
import { share } from '../fields';
import { defineStage } from '../stage';

export const calibratedEpsilon = defineStage({
  name: 'calibrated-epsilon',
  kind: 'cut',
  summary:
    "Keeps the tokens that the grid's fit, 10^A · p^B, expects to be right often enough. Needs a calibration grid.",
  parameters: { threshold: share(0.05, 'The least expected correctness.') },
  citation: 'Sample Smart, Not Hard: Correctness-First Decoding for Better Reasoning in LLMs',
  create({ threshold }, setup) {
    const { a, b } = gridFor('calibrated-epsilon', setup).fit;
    if (b <= 0) {
      throw new InputError(
        'In this grid likelier tokens are not right more often, so its fit gives no cut. Calibrate on more text.',
        'calibrate',
      );
    }
    const floor = 10 ** ((Math.log10(threshold) - a) / b);
    return { apply: (p) => p.keepProbabilitiesFrom(floor) };
  },
});
