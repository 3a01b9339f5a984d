import type { Values } from '../trace/schema';
import { Distribution } from './distribution';
import type { Prediction, Reading } from './language-model';
import { gumbel, gumbelMax, noiseKey, uniform, type Seeds } from './noise';
import { extend, lineageOf, type Blend, type Prefix } from './prefix';
import type { Step } from './stage';
import type { Strategy } from './strategy';
import { partAfter, partOf, type Part } from './thinking';
import { measuredViews, planViews, type ViewPlan } from './views';

/** A text so far, with what the strategy remembers of it. Immutable, so that beams can share it. */
export interface Cursor {
  prefix: Prefix;
  history: readonly number[];
  part: Part;
  /** One for each link of the chain. */
  states: readonly unknown[];
}

/** What stays the same along one sequence. */
export interface Course {
  strategy: Strategy;
  plan: ViewPlan;
  promptLength: number;
  seeds: Seeds;
  signal?: AbortSignal;
  rebuilding?: boolean;
}

/** What the chain made of one position, before any token is taken. */
export interface Verdict {
  /** The model's own. */
  raw: Distribution;
  /** After each stage. */
  stages: { label: string; p: Distribution }[];
  final: Distribution;
  /** Whether the token is a sample of `final`, rather than its top. */
  samples: boolean;
  layer: number;
  values: Values;
  choose(): number;
  /** Moves on by any token. `prefix` is the text with that token, if the caller has one already. */
  advance: (token: number, prefix?: Prefix) => Cursor;
}

/** The ways in which a stage changes a step, other than by the distribution that it returns. */
type Effects = Pick<Step, 'record' | 'remember' | 'useLayer' | 'pickTop' | 'feed'>;

const NO_EFFECTS: Effects = { record() {}, remember() {}, useLayer() {}, pickTop() {}, feed() {} };

export function planOf({ model, chain }: Strategy, lens: boolean): ViewPlan {
  const wanted = chain.flatMap(({ operation }) => operation.views ?? []);
  return planViews(
    [...(lens ? measuredViews(model) : []), { layer: model.layers, logits: true }, ...wanted],
    chain.find(({ operation }) => operation.valley)?.operation.valley,
  );
}

/** A cursor at which the strategy has seen nothing. */
export function cursorAt(prefix: Prefix, { chain, tokenizer }: Strategy): Cursor {
  const history = lineageOf(prefix).map(({ token }) => token);
  const states = chain.map(({ operation }) => operation.initial);
  return { prefix, history, part: partOf(history, tokenizer), states };
}

export function predictAt(prefix: Prefix, { strategy, plan, signal }: Course): Promise<Prediction> {
  return strategy.model.predict(plan.query(prefix), signal);
}

/** Runs the chain on the model's prediction at the cursor. */
export async function runChain(cursor: Cursor, prediction: Prediction, course: Course): Promise<Verdict> {
  const { strategy, plan, seeds, promptLength, signal, rebuilding = false } = course;
  const { prefix, history, part } = cursor;
  const reading: Step['reading'] = (view): Reading => plan.reading(prediction, view);
  const raw = Distribution.read(reading({ layer: strategy.model.layers }));
  const noise = noiseKey(seeds, history.length);
  const children = new Map<number, Prefix>();
  const child = (id: number): Prefix => children.get(id) ?? children.set(id, extend(prefix, id)).get(id)!;
  const updates: ((token: number) => unknown)[] = [];
  let blend: Blend | undefined;

  const verdict: Verdict = {
    raw,
    stages: [],
    final: raw,
    samples: true,
    layer: strategy.model.layers,
    values: {},
    choose() {
      const { ids, logits, maxLogit, topId } = verdict.final;
      return verdict.samples ? gumbelMax(noise, ids, logits, maxLogit) : topId;
    },
    advance: (token, given) => ({
      prefix: given ?? (blend && token === verdict.final.topId ? extend(prefix, token, blend) : child(token)),
      history: [...history, token],
      part: partAfter(part, token, strategy.tokenizer),
      states: cursor.states.map((state, index) => (updates[index] ? updates[index](token) : state)),
    }),
  };

  const answer = part === 'answer' ? strategy.answer : undefined;
  const links = answer ? [answer] : strategy.chain;
  const onLogprobs = !answer && strategy.search?.onLogprobs;
  if (onLogprobs && links[0]?.kind !== 'layer') verdict.final = raw.normalised();
  const inputs: Distribution[] = [];

  /** A stage that runs again gets the same coin flips. */
  const apply = async (index: number, p: Distribution, effects: Effects): Promise<Distribution> => {
    const { stream, operation } = links[index];
    let flips = 0;
    return operation.apply(p, {
      prefix,
      history,
      promptLength,
      thinking: part === 'thinking',
      rebuilding,
      signal,
      state: cursor.states[index],
      reading,
      uncut: () => uncutBefore(index),
      child,
      random: () => uniform(noiseKey(seeds, history.length, stream), flips++),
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
    inputs.push(verdict.final);
    const p = await apply(index, verdict.final, {
      record: (values) => Object.assign(verdict.values, values),
      remember: (next) => (updates[index] = next),
      useLayer: (layer) => (verdict.layer = layer),
      pickTop: () => (verdict.samples = false),
      feed: (fed) => (blend = fed),
    });
    verdict.final = onLogprobs && kind === 'layer' ? p.normalised() : p;
    verdict.stages.push({ label, p });
  }
  return verdict;
}
