// Made-up features that test/reference/mauve_scores.py makes too, bit for bit, so that no fixture holds them.
import { packFeatures } from '../../src/evaluation/metrics/features/embedding';

const TOPICS = 40;

function generator(seed: number) {
  let state = seed;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return { uniform, bell: () => uniform() + uniform() + uniform() - 1.5 };
}

/** Points around some topics. A `skew` towards 1 favours the first topics, and a `noise` below 1 is tighter. */
export function madeUpFeatures({ seed, texts, width, skew = 0, noise = 1 }): Float32Array[] {
  const shared = generator(12345);
  const topics = Array.from({ length: TOPICS }, () => Array.from({ length: width }, shared.bell));
  const { uniform, bell } = generator(seed);
  return Array.from({ length: texts }, () => {
    const draw = uniform();
    const topic = topics[Math.floor(TOPICS * draw * (1 - skew + skew * draw * draw))];
    return Float32Array.from(topic, (centre, i) => 0.2 + (centre + noise * bell()) / Math.sqrt(1 + i / 8));
  });
}

export function measuredFeatures(states: Float32Array[]) {
  return states.map((state, row) => ({ row, measurements: { features: packFeatures(state) } }));
}
