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
const FINAL_FIELDS: readonly string[] = ['logprob', 'rank', 'entropy', 'top'];
const LAYER_FIELDS: readonly string[] = ['valley', 'commit', 'perturbed', 'substitution', 'layers'];

/**
 * The measurements of the text that was read last. The model's cache spares an unchanged prefix its blocks,
 * and this spares it the lens, which costs more.
 */
export class MeasurementCache {
  private ids: readonly number[] = [];
  /** By position, with gaps where a text was not measured to its end. */
  private measurements: readonly (Measurement | undefined)[] = [];

  /** Those of the tokens before the first difference: whole with `lens`, and otherwise the final layer's part. */
  lookUp(ids: readonly number[], lens: boolean): (Measurement | undefined)[] {
    return this.shared(ids).map((known) =>
      lens ? known?.layers && known : known && fieldsOf(known, FINAL_FIELDS),
    );
  }

  /** `tokens` stand in the text from position `start` on. What is known of the same text stays, unless they say more. */
  store(ids: readonly number[], start: number, tokens: readonly Token[]): void {
    const known = this.shared(ids);
    this.ids = ids.slice(0, MOST_TOKENS);
    this.measurements = this.ids.map((_, position) => {
      const token: Token | undefined = tokens[position - start];
      const isNew = token?.logprob !== undefined && !known[position]?.layers;
      return isNew ? fieldsOf(token, [...FINAL_FIELDS, ...LAYER_FIELDS]) : known[position];
    });
  }

  private shared(ids: readonly number[]): (Measurement | undefined)[] {
    const changed = this.ids.findIndex((id, position) => id !== ids[position]);
    return this.measurements.slice(0, changed < 0 ? undefined : changed);
  }
}

function fieldsOf(measurement: Measurement, fields: readonly string[]): Measurement {
  return Object.fromEntries(Object.entries(measurement).filter(([field]) => fields.includes(field)));
}
