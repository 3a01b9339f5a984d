// What a fit can be asked for, and how it reports. The command line, the palette and the docs derive from this.
import { InputError } from '../common/errors';
import type { Fit, LossPoint } from './fit';

interface Setting {
  summary: string;
  range: readonly [least: number, most: number];
  whole?: true;
}

export const FIT_SETTINGS = {
  tokens: { summary: 'how many tokens of the data to train on', range: [16, 1e7], whole: true },
  steps: { summary: 'how many updates', range: [0, 1e6], whole: true },
  batch: { summary: 'tokens in one update', range: [1, 65_536], whole: true },
  learningRate: { summary: "the peak of Adam's rate", range: [1e-9, 1] },
  heldOut: { summary: 'the share of the texts that is never trained on', range: [0.001, 0.9] },
  seed: { summary: 'for the split, the first weights and every draw', range: [0, 2 ** 32], whole: true },
  width: { summary: "the adapter's hidden units", range: [1, 4096], whole: true },
  heads: {
    summary: 'its attention heads; with 0 it reads the last state alone',
    range: [0, 16],
    whole: true,
  },
  prefix: { summary: 'tokens before a greedy continuation', range: [1, 4096], whole: true },
  continuation: { summary: 'tokens in a greedy continuation', range: [5, 4096], whole: true },
  trials: { summary: 'held-out continuations to measure at the end', range: [0, 10_000], whole: true },
  gamma: { summary: "the exponent of TLDR's weight", range: [0, 10] },
  alpha: { summary: 'the weight of token-level unlikelihood', range: [0, 100] },
  sequenceShare: { summary: 'the share of updates that are sequence unlikelihood', range: [0, 1] },
  sequenceWeight: { summary: 'the weight of sequence unlikelihood', range: [0, 100] },
  policyShare: { summary: 'the share of updates that are policy gradient', range: [0, 1] },
  policyWeight: { summary: 'the weight of the policy gradient', range: [0, 100] },
  epsilon: { summary: 'the least rise of the probability of ending', range: [1e-6, 0.5] },
} as const satisfies Record<string, Setting>;

export type SettingName = keyof typeof FIT_SETTINGS;
export type FitSettings = Partial<Record<SettingName, number>>;

const COMMON = { learningRate: 1e-3, heldOut: 0.1, seed: 0 };
const LENS = { tokens: 16_384, steps: 48, batch: 128, ...COMMON };
const ADAPTER = {
  ...{ tokens: 16_384, steps: 96, batch: 256, ...COMMON },
  ...{ width: 128, heads: 5, prefix: 50, continuation: 100, trials: 48 },
};

export type LensSettings = typeof LENS;
export type AdapterSettings = typeof ADAPTER & FitSettings;

/** An adapter's objectives. Each is a choice of the settings of one loss. */
export const OBJECTIVES = {
  likelihood: { summary: 'Likelihood alone: the control.', own: {} },
  tldr: { summary: 'Likelihood that weighs hard tokens more.', own: { gamma: 1 } },
  'token-unlikelihood': { summary: 'Also lowers every token of the context.', own: { alpha: 1 } },
  'sequence-unlikelihood': {
    summary: 'Also lowers the repeated 4-grams of its own greedy continuations.',
    own: { sequenceShare: 0.5, sequenceWeight: 1, alpha: 0 },
  },
  'implicit-unlikelihood': {
    summary: 'Sequence unlikelihood, and a policy gradient that rewards not repeating.',
    own: { sequenceShare: 0.25, sequenceWeight: 0.3, policyShare: 0.25, policyWeight: 3 },
  },
  'self-terminating': {
    summary: 'Likelihood with a gate under which every greedy text ends.',
    own: { epsilon: 0.0025 },
  },
} satisfies Record<string, { summary: string; own: FitSettings }>;

export type Objective = keyof typeof OBJECTIVES;
export const DEFAULT_OBJECTIVE: Objective = 'implicit-unlikelihood';

/** What to fit, and on what. Settings that are left out take their defaults. */
export interface FitPlan {
  kind: Fit['kind'];
  objective?: string;
  /** The data set's path. */
  data: string;
  textColumn?: string;
  settings?: FitSettings;
  /** An unfinished fit in this folder is resumed. */
  folder: string;
}

/** The fit so far, sent after every update. */
export interface FitProgress {
  step: number;
  steps: number;
  /** Those that are new since the last message. */
  points: LossPoint[];
}

export function resolveFitSettings({
  kind,
  objective,
  settings: given = {},
}: Pick<FitPlan, 'kind' | 'objective' | 'settings'>): Pick<Fit, 'objective' | 'settings'> {
  if (kind === 'lens' && objective !== undefined)
    throw new InputError('A lens has one objective, the KL to the final layer. Leave the objective out.');
  if (kind === 'adapter') objective ??= DEFAULT_OBJECTIVE;
  if (objective !== undefined && !Object.hasOwn(OBJECTIVES, objective)) {
    const names = Object.keys(OBJECTIVES).join(', ');
    throw new InputError(`There is no objective ${JSON.stringify(objective)}. Choose one of ${names}.`);
  }
  const settings: FitSettings = objective
    ? { ...ADAPTER, ...OBJECTIVES[objective as Objective].own }
    : { ...LENS };
  for (const [name, value] of Object.entries(given) as [SettingName, number | undefined][]) {
    if (value === undefined) continue;
    if (!Object.hasOwn(settings, name))
      throw new InputError(`${objective ?? 'A lens'} has no setting ${name}. Leave it out.`);
    const { range, whole }: Setting = FIT_SETTINGS[name];
    if (!(value >= range[0] && value <= range[1]) || (whole && !Number.isInteger(value)))
      throw new InputError(`${name} must be a ${whole ? 'whole ' : ''}number from ${range.join(' to ')}.`);
    settings[name] = value;
  }
  if ((settings.sequenceShare ?? 0) + (settings.policyShare ?? 0) > 1)
    throw new InputError('sequenceShare and policyShare add up to more than 1. Lower one of them.');
  return { objective, settings };
}

/** A greedy text of a self-terminating model has at most this many tokens before its end token. */
export function endingBound(epsilon: number): number {
  return Math.ceil(-Math.LN2 / Math.log1p(-epsilon));
}
