// From the parts of an architecture to the tensors that hold them.
import { projection, type Architecture, type Norm, type Projection } from '../families/architecture';
import type { Stored } from './safetensors';
import type { Weights } from './weights';

export function matrixOf(weights: Weights, { name, inputs, outputs, inputMajor }: Projection): Stored {
  return weights.find(`${name}.weight`, inputMajor ? [inputs, outputs] : [outputs, inputs]);
}

export function biasOf(weights: Weights, { name, outputs, bias }: Projection): Float32Array | undefined {
  return bias ? weights.floats(weights.find(`${name}.bias`, [outputs])) : undefined;
}

export function gainOf(weights: Weights, { name, size, zeroCentred }: Norm): Float32Array {
  const stored = weights.floats(weights.find(`${name}.weight`, [size]));
  return zeroCentred ? stored.map((value) => 1 + value) : stored;
}

export function shiftOf(weights: Weights, { name, size, kind }: Norm): Float32Array | undefined {
  return kind === 'layer' ? weights.floats(weights.find(`${name}.bias`, [size])) : undefined;
}

/** As in Transformers, a head that is in the files is used even if the config ties it. */
export function headOf(
  weights: Weights,
  { head, embedding, hidden, vocabularySize }: Architecture,
): Projection {
  const own = [head.name, 'lm_head'].find((name) => weights.lookUp(`${name}.weight`));
  return projection(own ?? (head.tied ? embedding.tokens : head.name), hidden, vocabularySize);
}
