// The view's copy of what the host owns.
import { computed, signal } from '@preact/signals';
import { STAGES } from '../../src/decoding/catalogue';
import { DEFAULT_COLOURING } from '../../src/panel/colouring';
import type { PanelState } from '../../src/panel/protocol';
import type { Trace } from '../../src/trace/schema';
import { DEFAULT_MAX_TOKENS, DEFAULT_MODEL, DEFAULT_SEED, DEFAULT_STRATEGY } from '../../src/trace/settings';
import { post } from './host';

type Settings = Partial<Pick<PanelState, 'strategy' | 'seed' | 'maxTokens' | 'colouring'>>;

/** False until the host's first snapshot. */
export const connected = signal(false);

/** A trace, a run and a run's token list are new objects whenever they change, so views can memoise on them. */
export const trace = signal<Trace | null>(null);

export const panel = signal<Omit<PanelState, 'focus'>>({
  title: '',
  model: DEFAULT_MODEL,
  strategy: DEFAULT_STRATEGY,
  seed: DEFAULT_SEED,
  maxTokens: DEFAULT_MAX_TOKENS,
  colouring: DEFAULT_COLOURING,
  presets: [],
  customStages: [],
  activity: null,
  running: [],
  tokensPerSecond: null,
  canApply: false,
  canUndo: false,
  grid: null,
});

export const colouring = computed(() => panel.value.colouring);
export const busy = computed(() => panel.value.activity !== null || panel.value.running.length > 0);
export const stages = computed(() => [...STAGES, ...panel.value.customStages]);

export function isRunning(run: string): boolean {
  return panel.value.running.includes(run);
}

export function configure(settings: Settings): void {
  panel.value = { ...panel.value, ...settings };
  post({ type: 'configure', settings });
}
