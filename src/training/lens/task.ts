// Belrose et al. 2023, "Eliciting Latent Predictions from Transformers with the Tuned Lens".
import { InputError } from '../../common/errors';
import type { LensSettings } from '../../formats/fit-settings';
import { mean, range } from '../../metrics/statistics';
import { add, stack, type Tensors } from '../../model/runtime/matmul';
import { standardOf } from '../columns';
import type { TrainingContext } from '../context';
import { readChunks, type States } from '../corpus';
import { chunksOf, randomFor, shuffled, shuffledBatches } from '../random';
import type { Gradient, TrainingTask } from '../task';
import { divergence, teacherOf } from './divergence';
import { ridge } from './ridge';
import { fold, translate, untrained, type Frame } from './translator';

/** One layer's translator. */
export interface Layer {
  frame: Frame;
  parameters: Tensors;
}

type Tools = Pick<TrainingContext, 'matmul' | 'differentiableHead' | 'callbacks'>;

const PROBE_TOKENS = 96;
/** For each layer: the first guess, the weight, its gradient and Adam's two moments. */
const MATRICES = 5;

export async function lensTask(
  context: TrainingContext,
  { tokens, batch, seed }: LensSettings,
): Promise<TrainingTask> {
  const { model, source, matmul, callbacks } = context;
  const { hidden } = source.architecture;
  if (model.layers < 2) throw new InputError('This model has one layer, so it has no lens to tune.');
  const chunks = await readChunks(context, tokens, model.layers, () => MATRICES * hidden * model.layers);
  const training = chunks.training.flatMap(({ states }) => states);
  const heldOut = chunks.heldOut.flatMap(({ states }) => states);

  const last = standardOf(training.map((states) => states.at(-1)!));
  const layers: Layer[] = [];
  for (const index of range(model.layers - 1)) {
    callbacks.signal?.throwIfAborted();
    callbacks.progress?.({ message: 'Solving for the first guess', done: index, total: model.layers - 1 });
    const pairs = training.map((states) => ({ state: states[index], last: states.at(-1)! }));
    const own = standardOf(pairs.map(({ state }) => state));
    layers.push({
      frame: { own, last, ridge: await ridge(matmul, pairs, own) },
      parameters: untrained(hidden),
    });
  }

  const deal = shuffledBatches(training, batch, seed, 'tokens');
  const probed = shuffled(heldOut, randomFor(seed, 'probe')).slice(0, PROBE_TOKENS);
  // Adam moves every weight by about its rate, and `hidden` of them add up in each output.
  const rates: Record<string, number> = { weight: 16 / hidden, bias: 3, gain: 10 };
  return {
    parameters: byLayer(layers.map(({ parameters }) => parameters)),
    round: 1,
    rateOf: (name) => rates[name.split('.')[2]],
    async *updates(step) {
      yield { curve: 'training', ...(await lensGradient(context, layers, deal(step))) };
    },
    probe: async () => mean(await divergences(context, probed, layers)),
    async finish() {
      const plain = await divergences(context, heldOut);
      const tuned = await divergences(context, heldOut, layers);
      return {
        tensors: byLayer(layers.map(({ frame, parameters }) => fold(frame, parameters))),
        figures: {
          trainingTokens: training.length,
          heldOutTokens: heldOut.length,
          divergence: { before: mean(plain), after: mean(tuned) },
          layers: plain.map((before, index) => ({ before, after: tuned[index] })),
        },
      };
    },
  };
}

/** The loss is the mean over tokens and layers. Each layer's gradient is that of its own mean over tokens. */
export async function lensGradient(
  { matmul, differentiableHead, callbacks }: Tools,
  layers: readonly Layer[],
  rows: readonly States[],
): Promise<Gradient> {
  let loss = 0;
  const gradients = layers.map(({ parameters }) => untrained(parameters.bias.dims[1]));
  for (const chunk of chunksOf(rows, differentiableHead.rowsPerCall)) {
    const teacher = await teacherOf(differentiableHead, stack(chunk.map((states) => states.at(-1)!)));
    for (const [index, { frame, parameters }] of layers.entries()) {
      callbacks.signal?.throwIfAborted();
      const translation = await translate(
        matmul,
        frame,
        parameters,
        chunk.map((states) => states[index]),
      );
      const measured = await divergence(differentiableHead, teacher, translation.output);
      const own = await translation.back(await measured.back(1 / rows.length));
      for (const name of Object.keys(own)) add(gradients[index][name], own[name]);
      loss += measured.total / rows.length / layers.length;
    }
  }
  return { loss, gradients: byLayer(gradients) };
}

/** Each layer's mean KL to the last. Without translators, that of the plain lens. */
async function divergences(
  { matmul, differentiableHead, callbacks }: Tools,
  rows: readonly States[],
  layers?: readonly Layer[],
): Promise<number[]> {
  const means = rows[0].slice(1).map(() => 0);
  for (const chunk of chunksOf(rows, differentiableHead.rowsPerCall)) {
    const teacher = await teacherOf(differentiableHead, stack(chunk.map((states) => states.at(-1)!)));
    for (const index of means.keys()) {
      callbacks.signal?.throwIfAborted();
      const [own, layer] = [chunk.map((states) => states[index]), layers?.[index]];
      const states = layer
        ? (await translate(matmul, layer.frame, layer.parameters, own)).output
        : stack(own);
      means[index] += (await divergence(differentiableHead, teacher, states)).total / rows.length;
    }
  }
  return means;
}

function byLayer(layers: readonly Tensors[]): Tensors {
  return Object.fromEntries(
    layers.flatMap((tensors, index) =>
      Object.entries(tensors).map(([name, tensor]) => [`layers.${index + 1}.${name}`, tensor]),
    ),
  );
}
