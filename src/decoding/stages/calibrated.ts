import { InputError } from '../../common/errors';
import type { Grid } from '../../formats/calibration';
import { confidenceBin } from '../../formats/calibration-bins';
import { argumentsOf } from '../description';
import { defineStage, share, type StageSetup } from '../stage';

/** The grid for a calibrated cut, which must have been made at the temperature that the cut will see. */
export function gridFor(name: string, { grid, earlier }: StageSetup): Grid {
  if (!grid) {
    throw new InputError(
      `${name} needs a calibration grid. Make one with decode-lens calibrate, and pass it with --grid.`,
      'calibrate',
    );
  }
  const temperature = earlier
    .filter(({ description }) => description.name === 'temperature')
    .reduce((product, call) => product * Number(argumentsOf(call).value), 1);
  if (Math.abs(temperature - grid.temperature) < 1e-6) return grid;
  throw new InputError(
    `The grid is for temperature ${grid.temperature}, but ${name} sees temperature ${temperature}. ` +
      `Write temperature:${grid.temperature}+${name}, or calibrate at ${temperature}.`,
    'calibrate',
  );
}

export const calibratedTopK = defineStage({
  name: 'calibrated-top-k',
  kind: 'cut',
  summary:
    'Top-k, where k is the last rank that was right often enough at this level of confidence. Needs a ' +
    'calibration grid.',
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

export const calibratedEpsilon = defineStage({
  name: 'calibrated-epsilon',
  kind: 'cut',
  summary:
    'Keeps the tokens whose chance of being right, estimated from their probability p as 10^A · p^B, ' +
    'reaches the threshold. Needs a calibration grid, which gives A and B.',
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
