import { Distribution } from './distribution';
import type { LensOutput, Prediction } from './language-model';
import { measuredLayers, planLens, type LensPlan } from './lens-plan';
import type { ProcessorStep } from './logits-processor';
import { gumbel, gumbelMax, noiseKey, uniform, type Seeds } from './noise';
import { appendSegments, extend, lastIds, type Prefix, type SoftToken } from './prefix';
import type { SequenceState, StepResult } from './sequence';
import type { Strategy } from './strategy';
import { LONGEST_TAG, phaseAfter, phaseOf } from './thinking';

/** What stays the same along one sequence. */
export interface DecodeContext {
  strategy: Strategy;
  plan: LensPlan;
  promptLength: number;
  seeds: Seeds;
  signal?: AbortSignal;
  rebuilding?: boolean;
}

/** The ways in which a stage changes a step, other than by the distribution that it returns. */
type Effects = Pick<ProcessorStep, 'record' | 'remember' | 'useLayer' | 'pickTop' | 'feed'>;

const NO_EFFECTS: Effects = { record() {}, remember() {}, useLayer() {}, pickTop() {}, feed() {} };

export function planOf({ model, chain }: Strategy, lens: boolean): LensPlan {
  const wanted = chain.flatMap(({ processor }) => processor.lensRequests ?? []);
  return planLens(
    [...(lens ? measuredLayers(model) : []), { layer: model.layers, logits: true }, ...wanted],
    chain.find(({ processor }) => processor.valley)?.processor.valley,
  );
}

/** A sequence of which the strategy remembers nothing yet. */
export function initialSequence(prefix: Prefix, { chain, tokenizer }: Strategy): SequenceState {
  const states = chain.map(({ processor }) => processor.initial);
  return { prefix, phase: phaseOf(lastIds(prefix), tokenizer), states };
}

export function predictAt(prefix: Prefix, { strategy, plan, signal }: DecodeContext): Promise<Prediction> {
  return strategy.model.predict(plan.query(prefix), signal);
}

/** Runs the strategy's logits processors, in order, on the model's prediction for the sequence's next token. */
export async function runChain(
  sequence: SequenceState,
  prediction: Prediction,
  context: DecodeContext,
): Promise<StepResult> {
  const { strategy, plan, seeds, promptLength, signal, rebuilding = false } = context;
  const { prefix, phase } = sequence;
  const position = prefix.position + 1;
  let history: number[] | undefined;
  const lensOutput: ProcessorStep['lensOutput'] = (lensRequest): LensOutput =>
    plan.lensOutput(prediction, lensRequest);
  const raw = Distribution.read(lensOutput({ layer: strategy.model.layers }));
  const noise = noiseKey(seeds, position);
  const children = new Map<number, Prefix>();
  const child = (id: number): Prefix => children.get(id) ?? children.set(id, extend(prefix, id)).get(id)!;
  const updates: ((token: number) => unknown)[] = [];
  let softToken: SoftToken | undefined;

  const result: StepResult = {
    raw,
    stages: [],
    final: raw,
    samples: true,
    layer: strategy.model.layers,
    values: {},
    choose() {
      const { ids, logits, maxLogit, topId } = result.final;
      return result.samples ? gumbelMax(noise, ids, logits, maxLogit) : topId;
    },
    advance: (token, given) => ({
      prefix:
        given ??
        (softToken && token === result.final.topId
          ? appendSegments(prefix, [{ role: 'assistant', tokens: [{ id: token, softToken }] }])
          : child(token)),
      phase: phaseAfter(phase, token, strategy.tokenizer, lastIds(prefix, LONGEST_TAG)),
      states: sequence.states.map((state, index) => (updates[index] ? updates[index](token) : state)),
    }),
  };

  const answer = phase === 'answer' ? strategy.answer : undefined;
  const links = answer ? [answer] : strategy.chain;
  const onLogprobs = !answer && strategy.search?.onLogprobs;
  if (onLogprobs && links[0]?.kind !== 'layer') result.final = raw.normalised();
  const inputs: Distribution[] = [];

  /** A stage that runs again gets the same coin flips. */
  const apply = async (index: number, p: Distribution, effects: Effects): Promise<Distribution> => {
    const { stream, processor } = links[index];
    let flips = 0;
    return processor.apply(p, {
      prefix,
      // Made only for a stage that reads it, because it grows with the text.
      get history() {
        return (history ??= lastIds(prefix));
      },
      promptLength,
      thinking: phase === 'thinking',
      rebuilding,
      signal,
      state: sequence.states[index],
      lensOutput,
      uncut: () => uncutBefore(index),
      child,
      random: () => uniform(noiseKey(seeds, position, stream), flips++),
      gumbel: (id) => gumbel(noise, id),
      ...effects,
    });
  };
  const uncutBefore = async (end: number): Promise<Distribution> => {
    const firstCut = links.findIndex(({ kind }, index) => kind === 'cut' || index === end);
    let p = inputs[firstCut];
    for (let index = firstCut; index < end; index++) {
      if (links[index].kind !== 'cut') p = await apply(index, p, NO_EFFECTS);
    }
    return p;
  };

  for (const [index, { label, kind }] of links.entries()) {
    inputs.push(result.final);
    const p = await apply(index, result.final, {
      record: (values) => Object.assign(result.values, values),
      remember: (next) => (updates[index] = next),
      useLayer: (layer) => (result.layer = layer),
      pickTop: () => (result.samples = false),
      feed: (fed) => (softToken = fed),
    });
    result.final = onLogprobs && kind === 'layer' ? p.normalised() : p;
    result.stages.push({ label, p });
  }
  return result;
}
