/** How one figure is named, explained and written, wherever it is shown. */
export interface FigureDefinition {
  label: string;
  /** Empty for a pure number, and for a share, whose format already has the percent sign. */
  unit: string;
  explanation: string;
  format: (value: number) => string;
}

/** Shown in place of a figure that was not measured. */
export const MISSING = '–';

function fixed(digits: number): (value: number) => string {
  return (value) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, '');
}

const whole = fixed(0);

function signed(value: number): string {
  return `${value >= 0.005 ? '+' : ''}${fixed(2)(value)}`;
}

function percent(value: number): string {
  return `${fixed(1)(100 * value)}%`;
}

/** Never rounds a possible token to 0%. */
function chance(value: number): string {
  return value > 0 && value < 0.001 ? `${Number((100 * value).toPrecision(1))}%` : percent(value);
}

/** Never rounds a possible token to 0. */
function probability(value: number): string {
  return value > 0 && value < 0.001 ? value.toExponential(1) : value.toFixed(3);
}

function figure(
  label: string,
  unit: string,
  format: FigureDefinition['format'],
  explanation: string,
): FigureDefinition {
  return { label, unit, format, explanation };
}

// prettier-ignore
export const GLOSSARY = {
  probability: figure('Probability', '', probability,
    "The model's own probability of the token, before any strategy."),
  logprob: figure('Log-probability', 'nats', fixed(2),
    "The natural logarithm of the model's own probability of the token."),
  surprisal: figure('Surprisal', 'nats', fixed(2),
    'Minus the log-probability: high where the model did not expect the token.'),
  rank: figure('Rank', '', whole,
    "The token's place in the model's own distribution; 1 is the likeliest."),
  entropy: figure('Entropy', 'nats', fixed(2),
    'How spread out the prediction is over the whole vocabulary; 0 is certainty.'),
  normRatio: figure('Norm ratio', '', fixed(3),
    "How hard a layer writes: the size of its update over the size of the state that it received."),
  cosine: figure('Cosine', '', fixed(3),
    'How far a layer keeps the direction of the state; 1 is unchanged.'),
  valley: figure('Valley', '', whole,
    'The layer at which entropy stops falling, walking down from the final layer.'),
  commit: figure('Commit layer', '', whole,
    'The first layer from which the top token stays the final one.'),
  entropyGap: figure('Entropy gap', 'nats', fixed(3),
    "The final layer's entropy minus the valley's: the certainty lost in the last layers."),
  divergence: figure('KL to final', 'nats', fixed(2),
    "KL(final ‖ layer): how far a layer's prediction is from the model's output."),
  coverage: figure('Coverage', '', percent,
    "The probability that a layer gives to the final layer's top tokens."),

  layer: figure('Layer used', '', whole,
    'The layer whose logits the strategy chose from.'),
  kept: figure('Candidates', '', whole,
    'How many tokens the strategy could still choose after its cuts.'),
  keptMass: figure('Kept mass', '', percent,
    "The share of the probability that survived the strategy's cuts."),
  strategyProbability: figure('Strategy probability', '', chance,
    "The chance that the strategy gave this token, which is not the model's own probability."),

  tokens: figure('Tokens', '', whole,
    'How many tokens the figures cover.'),
  meanLogprob: figure('Mean log-probability', 'nats', fixed(2),
    "The model's own log-probability per token: higher is more predictable, not always better."),
  meanEntropy: figure('Mean entropy', 'nats', fixed(2),
    "The final layer's entropy per token: how unsure the model was along this text."),
  perturbed: figure('Perturbed', '', percent,
    'Tokens at which the final layer has a higher entropy than the layer before it.'),
  substituted: figure('Substituted', '', percent,
    "Tokens at which the valley's top token is not the final layer's."),
  overridden: figure('Overridden', '', percent,
    "Generated tokens that are not the final layer's top token."),
  seqRep4: figure('seq-rep-4', '', fixed(3),
    'The share of token 4-grams that repeat an earlier one; a loop drives it towards 1.'),
  diversity: figure('Diversity', '', fixed(3),
    'The shares of distinct word 2-, 3- and 4-grams, multiplied; 1 means that none repeats.'),
  suffixChange: figure('Kept text', 'nats', signed,
    'The change in the total log-probability of the text kept after the span; above 0, it is likelier.'),
  speed: figure('Speed', 'tok/s', fixed(1),
    'Tokens generated per second, without any layers measured after the text. Branches that run together share the machine.'),

  correctness: figure('Correctness', '', probability,
    'How often the gold token had this rank, among the steps in this confidence bin.'),
  expectedAccuracy: figure('Expected accuracy', '', percent,
    'The chance that a sample is the gold token: probability × correctness, summed over the top 20 ranks.'),
  fitError: figure('Fit error', '', fixed(3),
    'The mean squared error of the line through log10 correctness against log10 probability.'),
} as const;

export type FigureName = keyof typeof GLOSSARY;

/** Keyed by `PhaseName`. */
export const PHASES = {
  guess: {
    label: 'Guess',
    explanation: 'The first layers rewrite the state heavily and form a rough guess.',
  },
  refine: { label: 'Refine', explanation: 'The middle layers make small updates that keep its direction.' },
  perturb: { label: 'Perturb', explanation: 'The last layers write hard again and turn the state.' },
} as const;

/** A valley's sign is hollow, and filled if the token has a substitution. The heat map draws the same two. */
export function valleySign(substituted: boolean): string {
  return substituted ? '▼' : '▽';
}

/** The value alone, for a cell under a `headingOf`. */
export function formatFigure(name: FigureName, value: number | null | undefined): string {
  return typeof value === 'number' && Number.isFinite(value) ? GLOSSARY[name].format(value) : MISSING;
}

/** Such as "2.31 nats". */
export function formatWithUnit(name: FigureName, value: number | null | undefined): string {
  const text = formatFigure(name, value);
  return text === MISSING ? text : `${text} ${GLOSSARY[name].unit}`.trimEnd();
}

/** For a column or an axis, such as "Entropy (nats)". */
export function headingOf(name: FigureName): string {
  const { label, unit } = GLOSSARY[name];
  return unit ? `${label} (${unit})` : label;
}
