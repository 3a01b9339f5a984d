// The reader for a GGUF file, which holds the config, the tokenizer and the tensors.
import { realpathSync } from 'node:fs';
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
  const model = async (): Promise<GgufModel> => {
    const files = new Weights(id, new Map());
    try {
      return ggufModel(file, (tensor) => files.floats(storedTensor(tensor)));
    } finally {
      files.close();
    }
  };
  return {
    path: file.paths[0],
    readConfig: async () => (await model()).config,
    readFileType: async () => fileTypeOf(file),
    readTokenizer,
    async openWeights() {
      const { tensors } = await model();
      // ONNX Runtime refuses links that leave a folder, and the Hugging Face cache is made of those.
      const real = new Map(file.paths.map((path) => [path, realpathSync(path)]));
      for (const tensor of tensors.values()) tensor.path = real.get(tensor.path)!;
      return { weights: new Weights(id, tensors), guard: guard() };
    },
  };
}
