import type { Signal } from '../description';
import type { Distribution } from '../distribution';
import type { LanguageModel } from '../language-model';
import type { ProcessorStep } from '../logits-processor';
import { lineageOf, type Prefix } from '../prefix';
import { defineStage, share, whole } from '../stage';

export const SIMILARITY: Signal = {
  key: 'similarity',
  label: 'Similarity',
  summary: "The highest cosine between the chosen token's final state and an earlier position's.",
};

type Contrast = (p: Distribution, step: ProcessorStep, k: number, alpha: number) => Promise<Distribution>;

/** Contrastive search's pick: of the top k, the highest (1 − α) p − α · similarity to the text so far. */
export function contrastOn(model: LanguageModel): Contrast {
  const directions = new WeakMap<Prefix, Float32Array>();
  const learn = async (prefix: Prefix, signal?: AbortSignal): Promise<void> => {
    const { states } = await model.predict({ prefix, lensRequests: [] }, signal);
    directions.set(prefix, unit(model.finalNorm(states[model.layers])));
  };

  return async (p, step, k, alpha) => {
    step.pickTop();
    if (step.rebuilding) return p;
    const top = p.keepTop(k);
    const candidates = [...top.ids].map((id) => step.child(id));
    const earlier = lineageOf(step.prefix);
    const unknown = [...earlier, ...candidates].filter((prefix) => !directions.has(prefix));
    await Promise.all(unknown.map((prefix) => learn(prefix, step.signal)));

    const context = earlier.map((prefix) => directions.get(prefix)!);
    const similarities = candidates.map((candidate) => highestCosine(directions.get(candidate)!, context));
    const scores = candidates.map(
      ({ token }, i) => (1 - alpha) * p.probability(token) - alpha * similarities[i],
    );
    const best = scores.reduce((leader, score, i) => (score > scores[leader] ? i : leader), 0);
    step.record({ similarity: similarities[best] });
    return top.only(top.ids[best]);
  };
}

function dot(a: Float32Array, b: Float32Array): number {
  // Two sums, so that each addition need not wait for the one before.
  let [even, odd] = [a.length % 2 ? a[0] * b[0] : 0, 0];
  for (let i = a.length % 2; i < a.length; i += 2) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  }
  return even + odd;
}

function unit(state: Float32Array): Float32Array {
  const length = Math.sqrt(dot(state, state)) || 1;
  return state.map((value) => value / length);
}

function highestCosine(direction: Float32Array, others: readonly Float32Array[]): number {
  return others.reduce((most, other) => Math.max(most, dot(direction, other)), -1);
}

export const contrastiveSearch = defineStage({
  name: 'contrastive-search',
  kind: 'pick',
  summary:
    'Among the top k tokens, takes the one that best balances a high probability against a hidden state ' +
    'that is unlike those of the text so far.',
  parameters: {
    k: whole(5, [1, 64], 'How many candidates to look ahead to.'),
    alpha: share(0.6, 'The weight of the likeness. 0 is greedy.'),
  },
  signals: [SIMILARITY],
  deterministic: true,
  citation: 'Su et al. 2022, A Contrastive Framework for Neural Text Generation',
  create({ k, alpha }, { model }) {
    const contrast = contrastOn(model);
    return { apply: (p, step) => contrast(p, step, k, alpha) };
  },
});
