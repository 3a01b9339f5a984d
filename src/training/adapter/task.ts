import { InputError } from '../../common/errors';
import type { ModelAndTokenizer } from '../../decoding/language-model';
import type { AdapterSettings } from '../../formats/fit-settings';
import { range } from '../../metrics/statistics';
import { openContinuousCache } from '../../model/adapters/continuous-cache';
import type { Checkpoint } from '../../model/checkpoint/checkpoint';
import type { Tensors } from '../../model/runtime/matmul';
import type { TrainingContext } from '../context';
import { countTokens, readChunks } from '../corpus';
import { randomFor, shuffled, shuffledBatches } from '../random';
import type { Gradient, TrainingTask } from '../task';
import { CONCURRENT_TEXTS, continueGreedily } from './continuations';
import { gateGradient } from './ending';
import { greedyFigures, heldOutLoss } from './figures';
import { adapterGradient, parametersOf, type Tools } from './gradient';
import { policyExamples, sequenceExamples, tokenExamples } from './losses';
import { firstTensors } from './start';
import { positionsOf, readTexts, tokenShare, type Text, type TrainingPosition } from './texts';

/** Writing costs far more than an update, so this many updates draw on one batch of continuations. */
const ROUND = 8;
const CONTINUATIONS_AN_UPDATE = 6;
/** The gate needs whole texts but no head product, so it can afford many. */
const TEXTS_A_GATE_UPDATE = 16;
const PROBE_TOKENS = 512;

export function checkAdapter(
  settings: AdapterSettings,
  { model, tokenizer }: ModelAndTokenizer,
  checkpoint: Checkpoint,
): void {
  const { prefix, continuation, epsilon } = settings;
  if (checkpoint.adapter)
    throw new InputError(
      `${checkpoint.id} is an adapter already. Fit on ${checkpoint.adapter.fit.model.id}.`,
    );
  if (prefix + continuation > model.context)
    throw new InputError(`The model reads ${model.context} tokens. Shorten the prefix or the continuation.`);
  if (epsilon !== undefined && tokenizer.endTokens.length === 0)
    throw new InputError('self-terminating needs an end token, and this model has none.');
}

export async function adapterTask(
  context: TrainingContext,
  settings: AdapterSettings,
): Promise<TrainingTask> {
  const { tokens, batch, seed, width, heads, epsilon, sequenceShare = 0, policyShare = 0 } = settings;
  const { hidden } = context.source.architecture;
  const chunks = await readChunks(context, tokens, 1, (count) => count * (heads + 2));
  const tensors = await firstTensors(context, chunks.training, settings);
  const continuousCache = openContinuousCache(context.source, context.matmul, tensors);
  const training = await readTexts(continuousCache, chunks.training, context.callbacks.signal);
  const heldOut = await readTexts(continuousCache, chunks.heldOut, context.callbacks.signal);
  const untrained = structuredClone(tensors);

  const gated = epsilon === undefined ? [] : context.tokenizer.endTokens;
  const nextPositions = shuffledBatches(positionsOf(training, gated), batch, seed, 'tokens');
  const nextChunks = shuffledBatches(training, TEXTS_A_GATE_UPDATE, seed, 'passages');
  const nextTexts = shuffledBatches(context.texts.training, CONCURRENT_TEXTS, seed, 'prefixes');
  const all = { texts: heldOut, positions: positionsOf(heldOut, gated) };
  const probed = {
    ...all,
    positions: shuffled(all.positions, randomFor(seed, 'probe')).slice(0, PROBE_TOKENS),
  };

  const curveOf = (step: number): string => {
    const draw = randomFor(seed, 'update', step)();
    if (draw < sequenceShare) return 'sequence unlikelihood';
    return draw < sequenceShare + policyShare ? 'policy gradient' : 'training';
  };
  // Adam moves every weight by about its rate, and a layer's inputs add up in each output.
  const rates: Record<string, number> = {
    'down.weight': 256 / hidden,
    'up.weight': 12 / width,
    'mix.weight': 64 / width,
    'mix.bias': 40,
    'gate.weight': 2048 / hidden,
    'gate.bias': 100,
  };
  return {
    parameters: parametersOf(tensors),
    round: sequenceShare + policyShare > 0 ? ROUND : 1,
    rateOf: (name) => rates[name] ?? 2,
    async *updates(first, count) {
      const steps = range(count).map((index) => first + index);
      const written = steps.some((step) => curveOf(step) !== 'training')
        ? await continueGreedily(context, tensors, nextTexts(first / ROUND), settings)
        : [];
      for (const step of steps) {
        const curve = curveOf(step);
        if (curve === 'training') {
          yield {
            curve,
            ...(await textGradient(context, tensors, nextPositions(step), nextChunks(step), settings)),
          };
          continue;
        }
        const drawn = shuffled(written, randomFor(seed, 'continuations', step)).slice(
          0,
          CONTINUATIONS_AN_UPDATE,
        );
        const examples =
          curve === 'policy gradient'
            ? policyExamples(drawn, settings.policyWeight!)
            : sequenceExamples(drawn, settings.sequenceWeight!);
        yield { curve, ...(await adapterGradient(context, tensors, examples)) };
      }
    },
    probe: async () => (await heldOutLoss(context, tensors, probed, epsilon)).loss,
    async finish() {
      const before = await heldOutLoss(context, untrained, all, epsilon);
      const after = await heldOutLoss(context, tensors, all, epsilon);
      const figures = {
        trainingTokens: countTokens(training),
        heldOutTokens: countTokens(heldOut),
        perplexity: { before: Math.exp(before.loss), after: Math.exp(after.loss) },
        ...(epsilon !== undefined && { ending: { before: before.ending, after: after.ending } }),
        greedy: await greedyFigures(context, tensors, settings),
      };
      return { tensors, figures };
    },
  };
}

/** An update on human text. Only a gate reads the `texts`. */
export async function textGradient(
  tools: Tools,
  tensors: Tensors,
  positions: readonly TrainingPosition[],
  texts: readonly Text[],
  settings: Pick<AdapterSettings, 'gamma' | 'alpha' | 'epsilon'>,
): Promise<Gradient> {
  const examples = tokenExamples(positions, settings);
  if (settings.epsilon === undefined) return adapterGradient(tools, tensors, examples);
  const share = tokenShare(texts);
  for (const { terms } of examples) for (const term of terms) term.weight *= share;
  const [own, gate] = [
    await adapterGradient(tools, tensors, examples),
    gateGradient(tensors, texts, settings.epsilon),
  ];
  return { loss: own.loss + gate.loss, gradients: { ...own.gradients, ...gate.gradients } };
}
