// A model's matrices, quantised, as a safetensors file: `NAME.codes` and `NAME.scales` for each projection,
// and for the head `NAME.centre` and `NAME.spread` too.
import type { ProgressOptions } from '../../common/progress';
import { matrixOf } from '../checkpoint/parameters';
import { safetensorsHeader } from '../checkpoint/safetensors';
import { rowsOf, type Weights } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import { applyBalance, balanceOf } from './balance';
import { headScheme, quantise, type Scheme } from './quantise';

export interface Original {
  weights: Weights;
  /** With the head. */
  projections: readonly Projection[];
  head: Projection;
}

const SLAB_WEIGHTS = 1 << 22;

export function* quantisedFile(
  { weights, projections, head }: Original,
  scheme: Scheme,
  { signal, progress }: ProgressOptions,
): Generator<Uint8Array> {
  const balance = balanceOf(slabsOf(weights, head), head.inputs);
  yield safetensorsHeader([
    { name: `${head.name}.centre`, dtype: 'F32', shape: [head.inputs] },
    { name: `${head.name}.spread`, dtype: 'F32', shape: [head.inputs] },
    ...projections.flatMap(({ name, inputs, outputs }) => {
      const shape = [outputs, Math.ceil(inputs / scheme.block)];
      return [
        { name: `${name}.codes`, dtype: 'U8', shape: [...shape, (scheme.block * scheme.bits) / 8] },
        { name: `${name}.scales`, dtype: 'F32', shape },
      ] as const;
    }),
  ]);
  yield* [balance.centre, balance.spread].map(({ buffer }) => new Uint8Array(buffer));

  const total = projections.reduce((sum, { inputs, outputs }) => sum + inputs * outputs, 0);
  let done = 0;
  for (const projection of projections) {
    const scales: Uint8Array[] = [];
    for (const slab of slabsOf(weights, projection)) {
      signal?.throwIfAborted();
      progress?.({ message: `Converting to int${scheme.bits}, once`, done, total });
      if (projection === head) applyBalance(slab, balance);
      const quantised = quantise(slab, projection.inputs, projection === head ? headScheme(scheme) : scheme);
      scales.push(new Uint8Array(quantised.scales.buffer));
      done += slab.length;
      yield quantised.codes;
    }
    yield* scales;
  }
}

/** The matrix as [outputs, inputs], some rows at a time. */
function* slabsOf(weights: Weights, projection: Projection): Generator<Float32Array> {
  const { inputs, outputs, inputMajor } = projection;
  const matrix = matrixOf(weights, projection);
  if (inputMajor) {
    const stored = weights.floats(matrix);
    const turned = new Float32Array(stored.length);
    for (let row = 0; row < outputs; row++) {
      for (let at = 0; at < inputs; at++) turned[row * inputs + at] = stored[at * outputs + row];
    }
    yield turned;
    return;
  }
  const step = Math.ceil(SLAB_WEIGHTS / inputs);
  for (let first = 0; first < outputs; first += step) {
    yield weights.floats(rowsOf(matrix, first, Math.min(step, outputs - first)));
  }
}

/** The matrices as plain floats, each as `NAME.weight` of [outputs, inputs]. */
export function* widenedFile(
  { weights, projections }: Original,
  { signal, progress }: ProgressOptions,
): Generator<Uint8Array> {
  yield safetensorsHeader(
    projections.map(({ name, inputs, outputs }) => ({
      name: `${name}.weight`,
      dtype: 'F32',
      shape: [outputs, inputs],
    })),
  );
  const total = projections.reduce((sum, { inputs, outputs }) => sum + inputs * outputs, 0);
  let done = 0;
  for (const projection of projections) {
    for (const slab of slabsOf(weights, projection)) {
      signal?.throwIfAborted();
      progress?.({ message: 'Converting to fp32, once', done, total });
      done += slab.length;
      yield new Uint8Array(slab.buffer, slab.byteOffset, slab.byteLength);
    }
  }
}
