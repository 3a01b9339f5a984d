// The view's copy of what the host owns.
import { computed, signal, untracked, type ReadonlySignal } from '@preact/signals';
import { DEFAULT_MAX_TOKENS, DEFAULT_MODEL, DEFAULT_SEED, DEFAULT_STRATEGY } from '../../src/common/settings';
import { STAGES } from '../../src/decoding/catalogue';
import type { Trace } from '../../src/formats/trace';
import { colouringFor } from '../../src/panel/colouring';
import type { PanelSettings, PanelState } from '../../src/panel/protocol';
import { visibleToken } from '../../src/report/visible';
import { isChosen } from '../../src/trace/roles';
import { tokenLabel } from '../../src/trace/runs';
import { post } from './host';

/** False until the host's first snapshot. */
export const connected = signal(false);

/** A trace, a run and a run's token list are new objects whenever they change, so views can memoise on them. */
export const trace = signal<Trace | null>(null);

/** Counts snapshots: in a new one, the same run and position may hold another text. */
export const edition = signal(0);

export const panel = signal<Omit<PanelState, 'focus'>>({
  title: '',
  model: DEFAULT_MODEL,
  strategy: DEFAULT_STRATEGY,
  seed: DEFAULT_SEED,
  maxTokens: DEFAULT_MAX_TOKENS,
  stop: [],
  chat: { template: 'auto', system: '', thinking: 'default' },
  colouring: null,
  input: null,
  presets: [],
  customStages: [],
  loadedModel: null,
  activity: null,
  running: [],
  measuring: [],
  tokensPerSecond: null,
  canApply: false,
  canUndo: false,
  grid: null,
});

/** Plain data that keeps its identity, and so renders nothing, for as long as its contents stay. */
export function steady<Value>(read: () => Value): ReadonlySignal<Value> {
  const json = computed(() => JSON.stringify(read()));
  return computed(() => JSON.parse(json.value) as Value);
}

export const model = steady(() => panel.value.model);
export const loadedModel = steady(() => panel.value.loadedModel);
export const settings = steady(() => {
  const { strategy, seed, maxTokens, stop } = panel.value;
  return { strategy, seed, maxTokens, stop };
});
export const chatSettings = steady(() => panel.value.chat);
export const input = steady(() => panel.value.input);
export const savedPresets = steady(() => panel.value.presets);
export const running = steady(() => panel.value.running);
export const measuring = steady(() => panel.value.measuring);
/** The runs that are still receiving tokens or layers. */
export const filling = computed(() => [...running.value, ...measuring.value]);
export const grid = steady(() => panel.value.grid);
const customStages = steady(() => panel.value.customStages);

const runStates = steady(() => [
  edition.value,
  running.value,
  trace.value?.runs.map(({ id, finish, tokens }) => [id, finish, tokens.slice(-1).some(isChosen)]),
]);

/** For what is too costly to work out at every token. It is read again when a run comes, begins to write or ends. */
export function perRunChange<Value>(
  read: () => Value,
  also?: ReadonlySignal<unknown>,
): ReadonlySignal<Value> {
  return computed(() => {
    void [runStates.value, also?.value];
    return untracked(read);
  });
}

export const canApply = computed(() => panel.value.canApply);
export const canUndo = computed(() => panel.value.canUndo);
export const tracedModel = computed(() => trace.value?.model);
export const layerCount = computed(() => trace.value?.model.layers ?? 0);
export const colouring = computed(() => colouringFor(panel.value.colouring, trace.value));
export const busy = computed(() => panel.value.activity !== null || panel.value.running.length > 0);
export const stages = computed(() => [...STAGES, ...customStages.value]);

export function isRunning(run: string): boolean {
  return running.value.includes(run);
}

/** The heat map asks for hundreds in a frame. */
const shownLabels = new Map<string, string>();

/** A token's name, with its whitespace shown. The vocabulary only grows, so this follows no signal. */
export function labelOf(id: number): string {
  const label = tokenLabel(trace.peek()!, id);
  if (!shownLabels.has(label)) shownLabels.set(label, visibleToken(label));
  return shownLabels.get(label)!;
}

export function configure(change: PanelSettings): void {
  panel.value = { ...panel.value, ...change };
  post({ type: 'configure', settings: change });
}
