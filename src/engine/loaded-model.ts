import type { ActivationEdit } from '../decoding/activations';
import type { LanguageModel, ModelAndTokenizer } from '../decoding/language-model';
import type { Measurement } from '../decoding/measure';
import type { Edit } from '../formats/edits';
import type { ModelInfo, Token } from '../formats/trace';
import type { Checkpoint } from '../model/checkpoint/checkpoint';
import type { CheckpointModel } from '../model/load';

export interface LoadedModel extends ModelAndTokenizer {
  info: ModelInfo;
  checkpoint: Checkpoint;
  /** What `model` runs on: the same weights and KV cache, without any adapter, tuned lens or edit. */
  runner: CheckpointModel;
  /** If `model` makes edits: those, and the same model without them. */
  edited?: { edits: Edit[]; activations: ActivationEdit[]; without: LanguageModel };
  /** About its lens, for every run that it measures. */
  notes?: string[];
  memo: MeasurementCache;
  /** True once its files have changed under a job. */
  isStale(): boolean;
  dispose(): Promise<void>;
}

/** A token of a 28-layer model takes about 8 kB. */
const MOST_TOKENS = 8192;
const NOT_MEASURED: readonly string[] = ['id', 'text', 'origin', 'role', 'turn', 'decision'];

/**
 * The measurements of the text that was read last. The model's cache spares an unchanged prefix its blocks,
 * and this spares it the lens, which costs more.
 */
export class MeasurementCache {
  private ids: readonly number[] = [];
  private measurements: readonly Measurement[] = [];

  /** Those of the tokens before the first difference. */
  lookUp(ids: readonly number[]): Measurement[] {
    const changed = this.measurements.findIndex((_, position) => this.ids[position] !== ids[position]);
    return this.measurements.slice(0, changed < 0 ? undefined : changed);
  }

  /** Adds what was generated after the text, so that a follow-up need not measure the reply again. */
  extend(ids: readonly number[], generated: readonly Token[]): void {
    const known = this.lookUp(ids);
    if (known.length < ids.length) return;
    const measurementOf = (token: Token): Measurement =>
      Object.fromEntries(Object.entries(token).filter(([field]) => !NOT_MEASURED.includes(field)));
    this.store([...ids, ...generated.map(({ id }) => id)], [...known, ...generated.map(measurementOf)]);
  }

  /** The measurements may cover only the start of the text. */
  store(ids: readonly number[], measurements: readonly Measurement[]): void {
    this.ids = ids.slice(0, MOST_TOKENS);
    this.measurements = measurements.slice(0, MOST_TOKENS);
  }
}
