// What the cells of the heat map can show.
import type { Layers, ModelInfo } from '../../src/formats/trace';
import { formatFigure, formatWithUnit, GLOSSARY } from '../../src/metrics/glossary';
import { formatExpertWeight } from '../../src/trace/routing';

export interface MapMeasure {
  label: string;
  summary: string;
  /** The legend's words at the clear end and at the strong end. */
  low: string;
  high: string;
  /** A layer without a value stays blank. */
  row: (layers: Layers) => (number | undefined)[];
  /** What a wide cell names, if not the layer's top token. */
  words?: { subject: string; row: (layers: Layers) => (number | undefined)[] };
  /** From a value to the tint's strength, 0 to 1. */
  strength: (value: number) => number;
  format: (value: number) => string;
}

/** `strongWeight` gets the strongest tint. */
export function topExpertMeasure(strongWeight: number): MapMeasure {
  return {
    label: 'Top expert',
    summary:
      "The weight of each router's first choice, in the pass that predicted the token above its column.",
    low: '0',
    high: strongWeight < 1 ? `≥ ${formatExpertWeight(strongWeight)}` : '1',
    row: ({ expertWeights = [] }) => expertWeights.map(([weight]) => weight),
    words: { subject: 'that expert', row: ({ experts = [] }) => experts.map(([expert]) => expert) },
    strength: (value) => value / strongWeight,
    format: (value) => `weight ${formatExpertWeight(value)}`,
  };
}

/** Scales are fixed for a model, so that a colour means the same in every run and while tokens arrive. */
export function mapMeasures({ vocabularySize = 50_000 }: ModelInfo): Record<string, MapMeasure> {
  const mostEntropy = Math.max(1, Math.min(8, Math.floor(Math.log(vocabularySize))));
  return {
    entropy: {
      label: 'Entropy',
      summary: 'How unsure each layer is of the token above its column.',
      low: '0',
      high: `≥ ${mostEntropy} nats`,
      row: (layers) => layers.entropy,
      strength: (value) => value / mostEntropy,
      format: (value) => formatWithUnit('entropy', value),
    },
    probability: {
      label: 'Probability',
      summary: 'The probability that each layer gives the token above its column, on a log scale.',
      low: '≤ 0.0001',
      high: '1',
      row: (layers) => layers.logprob,
      strength: (value) => 1 - value / Math.log(1e-4),
      format: (value) => formatFigure('probability', Math.exp(value)),
    },
    normRatio: {
      label: 'Norm ratio',
      summary: GLOSSARY.normRatio.explanation,
      low: '0',
      high: '≥ 1',
      row: (layers) => layers.normRatio,
      strength: (value) => value,
      format: (value) => formatFigure('normRatio', value),
    },
    cosine: {
      label: 'Cosine',
      summary: GLOSSARY.cosine.explanation,
      low: '1',
      high: '≤ 0.5',
      row: (layers) => layers.cosine,
      strength: (value) => 2 * (1 - value),
      format: (value) => formatFigure('cosine', value),
    },
  };
}
