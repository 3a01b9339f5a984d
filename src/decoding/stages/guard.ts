import { countsOf, median } from '../../metrics/statistics';
import type { Distribution } from '../distribution';
import type { ProcessorStep } from '../logits-processor';
import { choice, defineStage, share, whole } from '../stage';
import { candidateCount, logistic, stretch } from './adaptive-contrastive';

/** H₁…Hₜ, G₁…Gₜ, and the total of the decayed weights in Gₜ. */
interface Entropies {
  local: readonly number[];
  global: readonly number[];
  weight: number;
}

/** The differences of entropy behind δ_loc and δ_glob, and their gain q. */
interface Shifts {
  local: number;
  global: number;
  gain: number;
}

const PAPER_EPSILON = 1e-6;
const RELEASED_EPSILON = 1e-4;
const RELEASED_SMOOTHING = 1e-5;

export const guard = defineStage({
  name: 'guard',
  kind: 'pick',
  summary:
    'GUARD: at each step, sets k and a repetition penalty from the recent (local) and the long-run ' +
    '(global) entropy.',
  parameters: {
    window: whole(7, [2, 1000], 'How many recent steps make the local median.'),
    decay: share(0.95, 'The weight that each earlier step keeps in the global entropy.'),
    variant: choice(['paper', 'released'], "The paper's rule, or that of the authors' code, which samples."),
  },
  signals: [
    { key: 'localEntropy', label: 'Local entropy', summary: "This step's entropy.", unit: 'nats' },
    {
      key: 'globalEntropy',
      label: 'Global entropy',
      summary: 'The decay-weighted mean so far.',
      unit: 'nats',
    },
    { key: 'k', label: 'k', summary: 'How many candidates were weighed.', unit: 'tokens' },
    { key: 'alpha', label: 'α', summary: "Multiplies a token's probability once for each earlier use." },
  ],
  deterministic: { variant: 'paper' },
  citation: 'Ding et al. 2025, GUARD: Glocal Uncertainty-Aware Robust Decoding',
  departure:
    "The authors' code differs from their paper, so both are offered. variant=released follows the code: " +
    "it samples from the penalised top k, penalises prompt tokens too, damps the paper's factor q, " +
    'includes the current step in its windows, and rounds k down.',
  create({ window, decay, variant }, { model }) {
    const released = variant === 'released';
    const initial: Entropies = { local: [], global: [], weight: 0 };
    return {
      initial,
      apply(p, step: ProcessorStep<Entropies>) {
        const seen = withEntropy(step.state, released ? smoothedEntropy(p) : p.entropy, decay);
        step.remember(() => seen);
        const shifts = released ? releasedShifts(seen, window) : paperShifts(seen, window);
        const epsilon = released ? RELEASED_EPSILON : PAPER_EPSILON;
        const unrounded = candidateCount(blend(shifts, Math.log(model.vocabularySize), epsilon));
        const k = released ? Math.floor(unrounded) : Math.round(unrounded);
        const alpha = logistic(blend(shifts, Math.log(released ? unrounded : k), epsilon));
        step.record({ localEntropy: seen.local.at(-1)!, globalEntropy: seen.global.at(-1)!, k, alpha });

        if (!released) step.pickTop();
        const top = p.keepTop(k);
        const counts = countsOf(step.history.slice(released ? 0 : step.promptLength));
        return top.adjust(
          top.ids.filter((id) => counts.has(id)),
          (logit, id) => logit + counts.get(id)! * Math.log(alpha),
        );
      },
    };
  },
});

function withEntropy({ local, global, weight }: Entropies, entropy: number, decay: number): Entropies {
  const earlier = weight * decay;
  const mean = ((global.at(-1) ?? 0) * earlier + entropy) / (earlier + 1);
  return { local: [...local, entropy], global: [...global, mean], weight: earlier + 1 };
}

/** λ δ_loc + (1 − λ) δ_glob, for the scale D. */
function blend({ local, global, gain }: Shifts, scale: number, epsilon: number): number {
  const [near, far] = [gain * stretch(local, scale), gain * stretch(global, scale)];
  const lambda = Math.abs(near) / (Math.abs(near) + Math.abs(far) + epsilon);
  return lambda * near + (1 - lambda) * far;
}

function paperShifts({ local, global }: Entropies, window: number): Shifts {
  const now = local.at(-1)!;
  if (local.length <= window) return { local: now - median(local), global: 0, gain: 1 };
  const [before, m, g] = [local.at(-2)!, median(local.slice(-window - 1, -1)), median(global)];
  const gain = 1 + Math.abs(now - before) / (before + PAPER_EPSILON) + Math.abs(m - g) / (m + PAPER_EPSILON);
  return { local: now - m, global: m - g, gain };
}

function releasedShifts({ local, global }: Entropies, window: number): Shifts {
  const now = local.at(-1)!;
  const before = local.at(-2) ?? now;
  const m = lowerMedian(local.slice(1 - window));
  const drift = local.length < window ? 0 : m - global.at(-1)!;
  const term = (change: number, base: number): number =>
    0.1 * Math.min(1, Math.max(0, Math.abs(change) / (base + RELEASED_EPSILON)));
  const gain = 1 + term(now - before, before) + term(drift, m);
  return { local: now - lowerMedian(local.slice(-window)), global: drift, gain };
}

function lowerMedian(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
}

/** −Σ p ln(p + 1e-5). */
function smoothedEntropy({ weights, maxProbability }: Distribution): number {
  const scale = maxProbability / RELEASED_SMOOTHING;
  let total = 0;
  for (let i = 0; i < weights.length; i++) {
    const x = weights[i] * scale;
    // Most of a vocabulary is far below 1e-5, where a short series for ln(1 + x) is good to 2e-6.
    total += x * (x < 0.1 ? x * (1 - x * (1 / 2 - x * (1 / 3 - x / 4))) : Math.log(1 + x));
  }
  return -Math.log(RELEASED_SMOOTHING) - total * RELEASED_SMOOTHING;
}
