// The reader for a GGUF file, which holds the config, the tokenizer and the tensors.
import { realpath } from 'node:fs/promises';
import { fileTypeOf, ggufModel, type GgufModel } from '../gguf/config';
import type { GgufFile } from '../gguf/header';
import { storedTensor } from '../gguf/views';
import type { CheckpointReader, WeightsGuard } from './reader';
import { Weights } from './weights';

export interface GgufSource {
  /** As the user named it. */
  id: string;
  file: GgufFile;
  guard: () => WeightsGuard;
  readTokenizer: CheckpointReader['readTokenizer'];
}

export function ggufReader({ id, file, guard, readTokenizer }: GgufSource): CheckpointReader {
  const model = (): GgufModel => {
    const files = new Weights(id, new Map());
    try {
      return ggufModel(file, (tensor) => files.floats(storedTensor(tensor)));
    } finally {
      files.close();
    }
  };
  return {
    path: file.paths[0],
    readConfig: () => Promise.resolve().then(() => model().config),
    readFileType: () => Promise.resolve(fileTypeOf(file)),
    readTokenizer,
    async openWeights() {
      const { tensors } = model();
      // ONNX Runtime refuses links that leave a folder, and the Hugging Face cache is made of those.
      const real = await Promise.all(file.paths.map((path) => realpath(path)));
      for (const tensor of tensors.values()) tensor.path = real[file.paths.indexOf(tensor.path)];
      return { weights: new Weights(id, tensors), guard: guard() };
    },
  };
}
