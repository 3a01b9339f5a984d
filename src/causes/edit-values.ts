// From an edit as a trace stores it to the numbers that change an activation.
import { mapConcurrent } from '../common/concurrency';
import { InputError } from '../common/errors';
import { checkLimit, MAX_TEXT_CHARACTERS } from '../common/limits';
import type { ProgressOptions } from '../common/progress';
import { layerHookPoint, type ActivationEdit, type EditPoint } from '../decoding/activations';
import { storedNumber } from '../decoding/measure';
import { noiseKey, uniform } from '../decoding/noise';
import { prefixesOf, type Prefix } from '../decoding/prefix';
import { dot } from '../decoding/vector-math';
import type { Ablation, Edit, Steering } from '../formats/edits';
import { mean, range } from '../metrics/statistics';
import { editKey } from '../trace/edits';
import type { InvestigatedModel } from './investigated-model';
import { checkEdit, locateSite } from './sites';

export interface MadeEdit {
  /** As it was asked for, with what was measured. */
  edit: Edit;
  activation: ActivationEdit;
}

/** Tokens in one probe. */
const CHUNK = 128;
const TEXTS_AT_ONCE = 16;
const REMEMBERED = 256;

/** Makes edits for one model. Means and steering vectors are measured on it without any edit, and remembered. */
export class EditMaker {
  private readonly remembered = new Map<string, unknown>();

  constructor(private readonly investigated: InvestigatedModel) {}

  /** Equal edits get the same activation, and so share their cached states. */
  make(edit: Edit, callbacks: ProgressOptions): Promise<MadeEdit> {
    return this.once(editKey(edit), () =>
      edit.kind === 'ablate' ? this.ablate(edit, callbacks) : this.steer(edit, callbacks),
    );
  }

  private async ablate(edit: Ablation, callbacks: ProgressOptions): Promise<MadeEdit> {
    const { at, offset, size } = locateSite(this.investigated, edit.site);
    const { meanOver } = edit;
    const centre =
      meanOver &&
      (await this.once(JSON.stringify([at, meanOver]), () => this.meanAt(at, meanOver, callbacks)));
    const values = centre?.slice(offset, offset + size) ?? new Float32Array(size);
    return { edit, activation: { at, ...positionsOf(edit), mode: 'replace', offset, values } };
  }

  private async steer(edit: Steering, callbacks: ProgressOptions): Promise<MadeEdit> {
    const { block, strength, positive, negative, random } = edit;
    checkEdit(this.investigated, edit);
    const { vector, stateNorm } = await this.once(JSON.stringify([block, positive, negative]), async () => {
      const towards = await this.lastStates(block, positive, callbacks);
      const away = await this.lastStates(block, negative, callbacks);
      const other = meanOf(away);
      return {
        vector: meanOf(towards).map((value, at) => value - other[at]),
        stateNorm: mean([...towards, ...away].map(normOf)),
      };
    });
    const norm = normOf(vector);
    if (!(norm > 1e-5 * stateNorm))
      throw new InputError(
        'The two sets of texts give the same state, so there is no direction to steer in. Give sets that differ.',
      );
    const direction = random ? gaussian(vector.length, block) : vector;
    const factor = (strength * norm) / normOf(direction);
    const values = direction.map((value) => factor * value);
    return {
      edit: { ...edit, relativeNorm: storedNumber((Math.abs(strength) * norm) / stateNorm, 4) },
      activation: { at: layerHookPoint(block + 1), ...positionsOf(edit), mode: 'add', offset: 0, values },
    };
  }

  /** Position 0 is left out, because its state is far larger than any other. */
  private async meanAt(
    at: EditPoint,
    texts: readonly string[],
    callbacks: ProgressOptions,
  ): Promise<Float32Array> {
    const { model } = this.investigated;
    let [sums, count] = [new Float64Array(0), 0];
    await this.eachText(texts, callbacks, async (lineage, signal) => {
      for (let start = 1; start < lineage.length; start += CHUNK) {
        const chunk = lineage.slice(start, start + CHUNK);
        const probe = { kind: 'capture', at, tokens: chunk.length } as const;
        const { captured = [] } = await model.predict(
          { prefix: chunk.at(-1)!, lensRequests: [], probe },
          signal,
        );
        for (const row of captured) {
          if (count++ === 0) sums = new Float64Array(row.length);
          for (let index = 0; index < row.length; index++) sums[index] += row[index];
        }
      }
    });
    if (count > 0) return Float32Array.from(sums, (total) => total / count);
    throw new InputError(
      "A mean leaves out each text's first token, and these texts have no other. Give longer ones.",
    );
  }

  private lastStates(
    block: number,
    texts: readonly string[],
    callbacks: ProgressOptions,
  ): Promise<Float32Array[]> {
    return this.eachText(texts, callbacks, async (lineage, signal) => {
      const { states } = await this.investigated.model.predict(
        { prefix: lineage.at(-1)!, lensRequests: [] },
        signal,
      );
      return states[block + 1].slice();
    });
  }

  private eachText<Result>(
    texts: readonly string[],
    { signal, progress }: ProgressOptions,
    read: (lineage: Prefix[], signal: AbortSignal) => Promise<Result>,
  ): Promise<Result[]> {
    const { model, tokenizer, name } = this.investigated;
    checkLimit(
      "An edit's set of texts",
      texts.join('').length,
      MAX_TEXT_CHARACTERS,
      'characters',
      'Use fewer.',
    );
    const encoded = texts.map((text) => {
      const ids = tokenizer.encode(text).map(({ id }) => id);
      if (ids.length > 0 && ids.length <= model.context) return ids;
      throw new InputError(
        `The edit's text that begins ${JSON.stringify(text.slice(0, 30))} has ${ids.length} tokens, and ${name} reads from 1 to ${model.context}. Give another.`,
      );
    });
    let done = 0;
    return mapConcurrent(encoded, TEXTS_AT_ONCE, signal, async (ids, stop) => {
      const result = await read(prefixesOf(ids), stop);
      progress?.({ message: "Reading the edit's texts", done: ++done, total: texts.length });
      return result;
    });
  }

  private async once<Value>(key: string, make: () => Promise<Value>): Promise<Value> {
    const { remembered } = this;
    const value = (remembered.get(key) as Value | undefined) ?? (await make());
    remembered.delete(key);
    remembered.set(key, value);
    if (remembered.size > REMEMBERED) remembered.delete(remembered.keys().next().value!);
    return value;
  }
}

function positionsOf({ positions }: Edit): Pick<ActivationEdit, 'start' | 'end'> {
  return { start: positions?.start ?? 0, end: positions?.end ?? Infinity };
}

function meanOf(rows: readonly Float32Array[]): Float32Array {
  return rows[0].map((_, at) => mean(rows.map((row) => row[at])));
}

function normOf(vector: Float32Array): number {
  return Math.sqrt(dot(vector, vector));
}

/** By the Box-Muller transform. A trace stores only the block, so these values must not change. */
function gaussian(size: number, block: number): Float32Array {
  const key = noiseKey({ seed: 0, row: 0, sample: 0 }, block, 'steering control');
  return Float32Array.from(
    range(size),
    (at) => Math.sqrt(-2 * Math.log(uniform(key, 2 * at))) * Math.cos(2 * Math.PI * uniform(key, 2 * at + 1)),
  );
}
