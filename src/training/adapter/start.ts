// An adapter before training: no change at all, with a gate whose chance of ending is about ε a token.
import type { AdapterSettings } from '../../formats/fit-settings';
import { range, sum } from '../../metrics/statistics';
import { adapterShapes } from '../../model/adapters/adapter';
import { headRows, scaleOf } from '../../model/adapters/continuous-cache';
import { add, zeros, type Tensors } from '../../model/runtime/matmul';
import { standardise, standardOf } from '../columns';
import type { TrainingContext } from '../context';
import type { TextChunk } from '../corpus';
import { penalisedInverse } from '../inverse';
import { randomFor, shuffled } from '../random';

/** How many tokens the statistics are taken over. */
const SAMPLE = 8192;
/** Of the mean variance. It keeps a rare direction from being blown up. */
const WHITENING_PENALTY = 0.3;

export async function firstTensors(
  context: TrainingContext,
  chunks: readonly TextChunk[],
  settings: AdapterSettings,
): Promise<Tensors> {
  const { hidden } = context.source.architecture;
  const all = chunks.flatMap(({ ids, states }) => ids.map((id, at) => ({ id, state: states[at].at(-1)! })));
  const sample = shuffled(all, randomFor(settings.seed, 'statistics')).slice(0, SAMPLE);
  const states = sample.map(({ state }) => state);
  const unitScaled = (state: Float32Array): Float32Array => {
    const scale = scaleOf(state);
    return state.map((value) => value / scale);
  };
  const shapes = Object.entries(adapterShapes(hidden, settings));
  const tensors: Tensors = {
    ...Object.fromEntries(shapes.map(([name, dims]) => [name, zeros(...dims)])),
    ...standardOf(states.map(unitScaled)),
    scale: standardOf(states).spread,
    ...(settings.heads > 0 &&
      (await tokenStatistics(
        context,
        sample.map(({ id }) => id),
      ))),
  };
  const random = randomFor(settings.seed, 'weights');
  const { data } = tensors['down.weight'];
  for (let at = 0; at < data.length; at++) data[at] = (2 * random() - 1) * Math.sqrt(3 / hidden);
  if (settings.epsilon !== undefined) tensors['gate.bias'].data[0] = -Math.log(settings.epsilon);
  return tensors;
}

async function tokenStatistics(
  { source, matmul }: TrainingContext,
  ids: readonly number[],
): Promise<Tensors> {
  const { hidden } = source.architecture;
  const rows = ids.map(headRows(source));
  const { centre } = standardOf(rows);
  const centred = standardise(rows, { centre, spread: { ...centre, data: centre.data.map(() => 1) } });
  const squares = await matmul.outer(centred, centred);
  const trace = sum(range(hidden).map((at) => squares.data[at * (hidden + 1)]));
  const covariance = add(zeros(hidden, hidden), squares, trace > 0 ? hidden / trace : 0);
  return {
    tokenCentre: centre,
    tokenWhitening: await penalisedInverse(matmul, covariance, WHITENING_PENALTY),
  };
}
