// From the parts of an architecture to the tensors that hold them.
import { projection, type Architecture, type Norm, type Projection } from '../families/architecture';
import type { StoredTensor, Weights } from './weights';

export function matrixOf(weights: Weights, { name, inputs, outputs, inputMajor }: Projection): StoredTensor {
  return weights.find(`${name}.weight`, inputMajor ? [inputs, outputs] : [outputs, inputs]);
}

export function biasOf(weights: Weights, { name, outputs, bias }: Projection): Float32Array | undefined {
  return bias ? weights.floats(weights.find(`${name}.bias`, [outputs])) : undefined;
}

export function gainOf(weights: Weights, { name, size, zeroCentred, gain, scale = 1 }: Norm): Float32Array {
  if (gain === null) return new Float32Array(size).fill(scale);
  const stored = weights.floats(weights.find(gain ?? `${name}.weight`, [size]));
  return stored.map((value) => scale * (zeroCentred ? 1 + value : value));
}

export function shiftOf(weights: Weights, { name, size, kind }: Norm): Float32Array | undefined {
  return kind === 'layer' ? weights.floats(weights.find(`${name}.bias`, [size])) : undefined;
}

function storedHead(weights: Weights, { head }: Architecture): string | undefined {
  return [head.name, 'lm_head'].find((name) => weights.lookUp(`${name}.weight`));
}

/** As in Transformers, a head that is in the files is used even if the config ties it. */
export function headOf(weights: Weights, architecture: Architecture): Projection {
  const { head, embedding, hidden, vocabularySize } = architecture;
  const name = storedHead(weights, architecture) ?? (head.tied ? embedding.tokens : head.name);
  return projection(name, hidden, vocabularySize);
}

/** Of two tied tensors a file may hold either one. `safetensors.torch.save_model` keeps the head. */
export function tokenEmbeddingsOf(weights: Weights, architecture: Architecture): StoredTensor {
  const { head, embedding, hidden, vocabularySize } = architecture;
  const isInHead = head.tied && !weights.lookUp(`${embedding.tokens}.weight`);
  const name = (isInHead && storedHead(weights, architecture)) || embedding.tokens;
  return weights.find(`${name}.weight`, [vocabularySize, hidden]);
}
