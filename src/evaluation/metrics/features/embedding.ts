import { InputError } from '../../../common/errors';
import { prefixesOf } from '../../../decoding/prefix';
import type { DenseMatrix } from '../../../model/runtime/linear-algebra';
import type { Corpus, Measure } from '../metric';
import { idsOf } from '../units';

export function packFeatures(state: Float32Array): string {
  return Buffer.from(state.buffer, state.byteOffset, state.byteLength).toString('base64');
}

/** The embedder's last normed state at the text's last token, as 32-bit floats in base64. */
export const features: Measure<string> = {
  name: 'features',
  needs: ['features', 'reference'],
  async take({ prompt, text }, { embedder, signal }) {
    if (!embedder) return undefined;
    const { model, tokenizer } = embedder;
    const prefix = prefixesOf(idsOf(tokenizer.encode(prompt + text)).slice(0, model.context)).at(-1);
    if (!prefix) return undefined;
    const { states } = await model.predict({ prefix, lensRequests: [] }, signal);
    return packFeatures(model.finalNorm(states[model.layers]));
  },
};

/** The human texts' features, then the generated ones'. */
export interface PooledFeatures {
  points: DenseMatrix;
  /** How many of the points are human. */
  humans: number;
  /** One for each point. */
  slots: number[];
}

/** A string says why there is nothing to compare. */
export function poolFeatures(corpus: Corpus): PooledFeatures | string {
  const [human, generated] = [corpus.entries(features, 'reference'), corpus.entries(features)];
  if (human.length === 0) return 'It needs the human texts to compare with.';
  if (Math.min(human.length, generated.length) < 2) return 'It takes at least two texts a side.';
  const entries = [...human, ...generated];
  const bytes = Buffer.byteLength(entries[0].value, 'base64');
  const data = new Float32Array((entries.length * bytes) >> 2);
  const buffer = Buffer.from(data.buffer);
  entries.forEach(({ value }, index) => {
    if (Buffer.byteLength(value, 'base64') !== bytes) {
      throw new InputError('The stored features come from different embedders. Measure all texts with one.');
    }
    buffer.write(value, index * bytes, 'base64');
  });
  return {
    points: { data, rows: entries.length, columns: bytes >> 2 },
    humans: human.length,
    slots: entries.map(({ slot }) => slot),
  };
}
