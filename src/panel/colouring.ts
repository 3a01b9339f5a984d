// How tokens are tinted, in the panel and in the editor alike.
import type { Token, Trace } from '../formats/trace';
import { IMPROBABLE_EDGES } from '../metrics/improbable';
import { repeatCounter } from '../metrics/repetition';
import { entropyOf } from '../metrics/summary';
import { isReply, isTemplate } from '../trace/roles';

export const COLOURINGS = [
  'entropy',
  'surprisal',
  'improbable',
  'rank',
  'valley',
  'commit',
  'repetition',
  'none',
] as const;
export type Colouring = (typeof COLOURINGS)[number];

export const DEFAULT_COLOURING: Colouring = 'entropy';

/**
 * The user's choice, if there is one. Entropy shows where a model hesitated as it wrote. In given text it misses
 * the token that the model was sure was another, so there the improbable tokens are marked.
 */
export function colouringFor(chosen: Colouring | null, trace: Trace | null): Colouring {
  return chosen ?? (trace && isAnalysed(trace) ? 'improbable' : DEFAULT_COLOURING);
}

function isAnalysed(trace: Trace): boolean {
  return trace.runs[0]?.strategy === null;
}

export type Rgba = readonly [red: number, green: number, blue: number, alpha: number];

/**
 * The tint of each level; level 0 is clear. Lightness moves one way along each ramp, so the order survives any
 * kind of colour blindness, and the default themes' text keeps a contrast of 4.5 on every step.
 * High-contrast themes use the ramp of their own background.
 */
export const TINTS: Record<'light' | 'dark', readonly Rgba[]> = {
  light: [
    [255, 214, 80, 0],
    [255, 204, 50, 0.2],
    [255, 175, 20, 0.36],
    [255, 135, 20, 0.48],
    [245, 85, 35, 0.52],
    [214, 35, 75, 0.52],
  ],
  dark: [
    [100, 80, 220, 0],
    [115, 85, 235, 0.2],
    [160, 70, 220, 0.33],
    [205, 55, 165, 0.44],
    [232, 58, 85, 0.52],
    [240, 88, 10, 0.54],
  ],
};

/** The context's tint is grey and faint, so that colour belongs to the reply alone. */
export function quietTint([, , , alpha]: Rgba): Rgba {
  return [128, 128, 128, Number((alpha * 0.35).toFixed(3))];
}

export function cssColour([red, green, blue, alpha]: Rgba): string {
  return `rgba(${red}, ${green}, ${blue}, ${alpha})`;
}

export interface ColourMeasure {
  label: string;
  summary: string;
  /** The legend's words at the clear end and at the strong end. */
  low: string;
  high: string;
  /** A value that reaches `edges[i]` has at least level i + 1. */
  edges: readonly number[];
  /** Undefined where it was not measured. `repeated` is the length of the passage that the token repeats. */
  value: (token: Token, text: { layers: number; repeated: () => number }) => number | undefined;
}

const LONGEST_REPEAT = 16;

function surprisalOf({ logprob }: Token): number | undefined {
  return logprob === undefined ? undefined : -logprob;
}

export const COLOUR_MEASURES: Record<Colouring, ColourMeasure> = {
  entropy: {
    label: 'Entropy',
    summary: 'How unsure the model was before each token.',
    low: '< 1',
    high: '≥ 5 nats',
    edges: [1, 2, 3, 4, 5],
    value: entropyOf,
  },
  surprisal: {
    label: 'Probability',
    summary: 'How unlikely the model found each token.',
    low: '> 50%',
    high: '≤ 0.1%',
    edges: [0.5, 0.2, 0.05, 0.01, 0.001].map((probability) => -Math.log(probability)),
    value: surprisalOf,
  },
  improbable: {
    label: 'Improbable tokens',
    summary: 'Tokens that the model gave less than 1 in 100.',
    low: '> 1%',
    high: '≤ 1 in a million',
    edges: IMPROBABLE_EDGES.map((probability) => -Math.log(probability)),
    value: surprisalOf,
  },
  rank: {
    label: 'Rank',
    summary: "Each token's place among the model's choices.",
    low: '1',
    high: '> 100',
    edges: [2, 3, 6, 21, 101],
    value: ({ rank }) => rank,
  },
  valley: {
    label: 'Valley depth',
    summary: 'How many layers before the last the entropy has its last local minimum.',
    low: '0',
    high: '≥ 6 layers',
    edges: [1, 2, 3, 4, 6],
    value: ({ valley }, { layers }) => valley && layers - valley,
  },
  commit: {
    label: 'Commit layer',
    summary: 'How deep in the model the top token was settled.',
    low: 'first half',
    high: 'last layer',
    edges: [0.51, 0.65, 0.78, 0.9, 1],
    value: ({ commit }, { layers }) => commit && commit / layers,
  },
  repetition: {
    label: 'Repetition',
    summary: 'The length of the earlier passage that each token repeats.',
    low: 'new',
    high: `≥ ${LONGEST_REPEAT} tokens`,
    edges: [2, 3, 4, 8, LONGEST_REPEAT],
    value: (_, { repeated }) => repeated(),
  },
  none: {
    label: 'None',
    summary: 'No tint.',
    low: '',
    high: '',
    edges: [],
    value: () => 0,
  },
};

/**
 * A token's index into `TINTS`, or undefined if it lacks the measure, which must not look like the lowest value. The
 * first token, which nothing predicts, is clear, and so is the chat template.
 */
export type TintReader = (tokens: readonly Token[], position: number) => number | undefined;

/** For one run's whole text, from position 0, which may grow between calls. */
export function tintReader(colouring: Colouring, layers: number): TintReader {
  const { value: valueOf, edges } = COLOUR_MEASURES[colouring];
  const [countRepeat, repeats] = [repeatCounter(), [] as number[]];
  return (tokens, position) => {
    if (isTemplate(tokens[position])) return 0;
    const repeated = (): number => {
      while (repeats.length <= position) repeats.push(countRepeat(tokens[repeats.length].id));
      return repeats[position];
    };
    const value = valueOf(tokens[position], { layers, repeated });
    if (value === undefined) return position === 0 ? 0 : undefined;
    return edges.findLastIndex((edge) => value >= edge) + 1;
  };
}

/**
 * Tells which of a run's tokens are context, and so take the quiet tint: a generation's prompt, and all of a
 * conversation but its replies. Analysed text is all subject, unless it is a conversation with a reply.
 */
export function contextTest(trace: Trace, tokens: readonly Token[]): (token: Token) => boolean {
  const hasReply = (): boolean =>
    tokens[0]?.role !== undefined && tokens.findLastIndex(({ role }) => role === 'assistant') >= 0;
  if (isAnalysed(trace) && !hasReply()) return isTemplate;
  return (token) => !isReply(token) && (token.role !== undefined || token.origin === 'prompt');
}

/** Orange and blue, which every kind of colour blindness tells apart. */
const [ABOVE_ZERO, BELOW_ZERO] = [
  [240, 120, 0],
  [30, 130, 255],
] as const;

/** The diverging scale, for a fraction from −1 to 1. It is clear at 0. */
export function signedTintAt(fraction: number, strongest = 1): string {
  const [red, green, blue] = fraction < 0 ? BELOW_ZERO : ABOVE_ZERO;
  return cssColour([red, green, blue, strongest * Math.min(1, Math.abs(fraction))]);
}

/** The same, faint enough to lie behind text. */
export function signedTextTintAt(fraction: number): string {
  return signedTintAt(fraction, 0.45);
}
