// Scores fixed tokens after a context from which some sources have been deleted.
import { mapConcurrent } from '../common/concurrency';
import { InputError } from '../common/errors';
import type { ActivationEdit } from '../decoding/activations';
import { logprobOf } from '../decoding/measure';
import { prefixesOf } from '../decoding/prefix';
import type { Span } from '../formats/trace';
import { range, sum } from '../metrics/statistics';
import { textsAtOnce, type InvestigatedModel } from './investigated-model';

/** 1 for each source that is kept, and 0 for each that is deleted. */
export type Mask = readonly number[];

/** Keeps the log-probability of every scored token under every mask, so any span among them needs no new pass. */
export class MaskedContext {
  private readonly logprobs = new Map<string, number[]>();

  /** `ids` ends with the last scored token, and all the sources lie before `firstScored`. */
  constructor(
    private readonly ids: readonly number[],
    private readonly sources: readonly Span[],
    private readonly firstScored: number,
  ) {}

  /** Whether it has these sources, and scores this span of this text. */
  serves(ids: readonly number[], sources: readonly Span[], span: Span): boolean {
    return (
      span.start >= this.firstScored &&
      JSON.stringify(sources) === JSON.stringify(this.sources) &&
      range(span.end).every((position) => ids[position] === this.ids[position])
    );
  }

  /** The span's log-probability under each mask. `onMask` is called as each is known. */
  async score(
    investigated: InvestigatedModel,
    masks: readonly Mask[],
    { start, end }: Span,
    { signal, onMask }: { signal?: AbortSignal; onMask: () => void },
  ): Promise<number[]> {
    const running = new Map<string, Promise<number[]>>();
    return mapConcurrent(masks, textsAtOnce(this.ids.length), signal, async (mask, stop) => {
      const key = mask.join('');
      if (!this.logprobs.has(key)) {
        if (!running.has(key)) running.set(key, this.run(investigated, mask, stop));
        this.logprobs.set(key, await running.get(key)!);
      }
      onMask();
      return sum(this.logprobs.get(key)!.slice(start - this.firstScored, end - this.firstScored));
    });
  }

  private run(
    { model, tokenizer, edits }: InvestigatedModel,
    mask: Mask,
    signal: AbortSignal,
  ): Promise<number[]> {
    const isKept = this.ids.map(() => true);
    for (const [index, { start, end }] of this.sources.entries())
      if (!mask[index]) isKept.fill(false, start, end);
    const kept = this.ids.filter((_, position) => isKept[position]);
    const scored = this.ids.slice(this.firstScored);
    // With nothing left before it, the first token is predicted from an end token, as at a document's start.
    const opening = kept.length > scored.length ? [] : tokenizer.endTokens.slice(0, 1);
    if (opening.length + kept.length === scored.length)
      throw new InputError(
        'Without its sources nothing stands before this span. Choose sources that leave out the first token.',
      );
    const moved = (position: number): number =>
      position === 0 || position === Infinity
        ? position
        : opening.length + position - isKept.slice(0, position).filter((is) => !is).length;
    const followed = edits.map((edit): ActivationEdit => {
      const [start, end] = [edit.start, edit.end].map(moved);
      return start === edit.start && end === edit.end ? edit : { ...edit, start, end };
    });
    const prefixes = prefixesOf([...opening, ...kept]).slice(-scored.length - 1);
    return Promise.all(
      scored.map(async (target, index) => {
        const query = {
          prefix: prefixes[index],
          edits: followed,
          lensRequests: [{ layer: model.layers, target }],
        };
        return logprobOf((await model.predict(query, signal)).lensOutputs[0], target);
      }),
    );
  }
}
