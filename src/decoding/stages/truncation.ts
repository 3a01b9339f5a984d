import type { Distribution } from '../distribution';
import type { LogitsProcessor } from '../logits-processor';
import { defineStage, flag, real, share, whole, type StageSetup } from '../stage';
import { total } from '../vector-math';

const KEEP_EOS = flag(false, "Keep the end tokens too: Welleck et al.'s consistent sampling.");

/** A cut that spares the end tokens if `eos` is set. */
function cutting(
  cut: (p: Distribution) => Distribution,
  eos: boolean,
  { tokenizer }: StageSetup,
): LogitsProcessor {
  return { apply: (p) => (eos ? sparing(tokenizer.endTokens, p, cut(p)) : cut(p)) };
}

function sparing(spared: readonly number[], before: Distribution, after: Distribution): Distribution {
  const lost = [...new Set(spared)].filter((id) => after.indexOf(id) < 0 && before.indexOf(id) >= 0);
  if (lost.length === 0) return after;
  const missing = lost.map((id) => before.indexOf(id)).sort((a, b) => a - b);
  const indices = new Int32Array(after.size + missing.length);
  let [size, next] = [0, 0];
  for (let i = 0; i < after.size; i++) {
    const index = before.indexOf(after.ids[i]);
    while (next < missing.length && missing[next] < index) indices[size++] = missing[next++];
    indices[size++] = index;
  }
  indices.set(missing.slice(next), size);
  return before.keepIndices(indices);
}

export const topK = defineStage({
  name: 'top-k',
  kind: 'cut',
  summary: 'Keeps the k likeliest tokens.',
  parameters: { k: whole(50, [1, 1_000_000], 'How many to keep.'), eos: KEEP_EOS },
  citation: 'Fan et al. 2018, Hierarchical Neural Story Generation',
  departure:
    'Exactly k tokens are kept, and a tie goes to the lower id. Transformers keeps every token that ties ' +
    'with the k-th.',
  create: ({ k, eos }, setup) => cutting((p) => p.keepTop(k), eos, setup),
});

export const topP = defineStage({
  name: 'top-p',
  kind: 'cut',
  summary: 'Nucleus sampling: keeps the smallest set of likeliest tokens whose total probability reaches p.',
  parameters: { p: share(0.95, 'The mass to keep.'), eos: KEEP_EOS },
  citation: 'Holtzman et al. 2020, The Curious Case of Neural Text Degeneration',
  create: ({ p: mass, eos }, setup) => cutting((p) => p.keepMass(mass), eos, setup),
});

export const minP = defineStage({
  name: 'min-p',
  kind: 'cut',
  summary: "Keeps the tokens that have at least a share of the top token's probability.",
  parameters: { value: share(0.1, 'That share.') },
  citation: 'Nguyen et al. 2024, Turning Up the Heat',
  create: ({ value }) => ({ apply: (p) => p.keepLogitsFrom(p.maxLogit + Math.log(value)) }),
});

export const typical = defineStage({
  name: 'typical',
  kind: 'cut',
  summary:
    'Keeps the tokens whose surprisal is closest to the entropy, until their total probability reaches ' +
    'the given mass.',
  parameters: { mass: share(0.95, 'The mass to keep.') },
  citation: 'Meister et al. 2023, Locally Typical Sampling',
  create: ({ mass }) => ({
    apply(p) {
      const { logits, maxLogit } = p;
      const offset = p.entropy - p.logSum;
      const nearness = new Float32Array(logits.length);
      for (let i = 0; i < logits.length; i++) {
        // The floor keeps the distance between two extreme logits within 32 bits.
        nearness[i] = Math.max(-1e30, -Math.abs(logits[i] - maxLogit + offset));
      }
      return p.keepMass(mass, nearness);
    },
  }),
});

export const epsilon = defineStage({
  name: 'epsilon',
  kind: 'cut',
  summary: 'Keeps the tokens whose probability reaches a fixed floor.',
  parameters: { value: share(0.0009, 'The floor ε.') },
  citation: 'Hewitt et al. 2022, Truncation Sampling as Language Model Desmoothing',
  create: ({ value }) => ({ apply: (p) => p.keepProbabilitiesFrom(value) }),
});

export const eta = defineStage({
  name: 'eta',
  kind: 'cut',
  summary:
    'Keeps the tokens whose probability reaches min(η, √η · e^(−H)), a floor that sinks as the entropy H rises.',
  parameters: { value: share(0.0009, 'η, the highest that the floor goes.') },
  citation: 'Hewitt et al. 2022, Truncation Sampling as Language Model Desmoothing',
  create: ({ value }) => ({
    apply: (p) => p.keepProbabilitiesFrom(Math.min(value, Math.sqrt(value) * Math.exp(-p.entropy))),
  }),
});

export const topNSigma = defineStage({
  name: 'top-n-sigma',
  kind: 'cut',
  summary: 'Keeps the tokens whose logit is within n standard deviations of the top one.',
  parameters: { n: real(1, [0, 100], 'How many sample standard deviations of the logits still in play.') },
  citation: 'Tang et al. 2024, Top-nσ: Not All Logits Are You Need',
  create: ({ n }) => ({ apply: (p) => p.keepLogitsFrom(p.maxLogit - n * deviationOf(p.logits)) }),
});

function deviationOf(logits: Float32Array): number {
  const mean = total(logits) / logits.length;
  let squares = 0;
  for (let i = 0; i < logits.length; i++) squares += (logits[i] - mean) * (logits[i] - mean);
  return Math.sqrt(squares / Math.max(1, logits.length - 1));
}
