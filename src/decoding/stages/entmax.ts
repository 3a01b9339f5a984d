import type { Distribution } from '../distribution';
import { defineStage, real } from '../stage';

/** Closer to 1 than this, the power loses more precision than it differs from the softmax. */
const SOFTMAX_BELOW = 1 + 1e-6;
/** The threshold found for this many of the top tokens rules out most of the rest. */
const HEAD = 64;

export const entmax = defineStage({
  name: 'entmax',
  kind: 'reshape',
  summary: 'A sparse softmax: unlikely tokens get a probability of exactly 0.',
  parameters: { alpha: real(1.2, [1, 3], '1 is the softmax, and 2 is sparsemax.') },
  citation: 'Martins et al. 2020, Sparse Text Generation',
  create: ({ alpha }) => ({ apply: (p) => (alpha < SOFTMAX_BELOW ? p : sparsify(p, alpha)) }),
});

/** pᵢ = [xᵢ − τ]₊^(1/(α−1)), with xᵢ = (α − 1)(zᵢ − max z), which puts τ in [−1, 0). */
function sparsify(p: Distribution, alpha: number): Distribution {
  const { ids, logits, maxLogit } = p;
  const power = 1 / (alpha - 1);
  const solve = alpha <= 2 ? newton : bisect;
  const head = Float64Array.from(p.top(HEAD), (id) => (p.logit(id) - maxLogit) / power);
  const floor = solve(head, power, -1);

  const support = new Int32Array(ids.length);
  const scores: number[] = [];
  for (let i = 0; i < ids.length; i++) {
    const score = (logits[i] - maxLogit) / power;
    if (score > floor) support[scores.push(score) - 1] = ids[i];
  }
  const tau = solve(new Float64Array(scores), power, floor);
  const logprobs = new Float32Array(scores.length).fill(-Infinity);
  for (let i = 0; i < scores.length; i++)
    if (scores[i] > tau) logprobs[i] = power * Math.log(scores[i] - tau);
  return p.withLogits(logprobs, support.subarray(0, scores.length));
}

/** For a power of 1 or more the norm of [x − τ]₊ is convex and nearly straight, so a few steps from below do. */
function newton(scores: Float64Array, power: number, tau: number): number {
  for (let round = 0; round < 100; round++) {
    let [mass, slope] = [0, 0];
    for (let i = 0; i < scores.length; i++) {
      const gap = scores[i] - tau;
      if (gap <= 0) continue;
      const term = Math.exp((power - 1) * Math.log(gap));
      slope += term;
      mass += term * gap;
    }
    if (mass < 1 + 1e-7) break;
    tau += (mass - mass ** (1 - 1 / power)) / slope;
  }
  return tau;
}

function bisect(scores: Float64Array, power: number, low: number): number {
  let high = 0;
  for (let round = 0; round < 50; round++) {
    const tau = (low + high) / 2;
    const mass = scores.reduce((total, score) => total + (score > tau ? (score - tau) ** power : 0), 0);
    if (mass >= 1) low = tau;
    else high = tau;
  }
  return low;
}
