// A tuned lens, from its folder to the head.
import { join } from 'node:path';
import type { TunedLens } from '../../decoding/language-model';
import type { HeadInput, LMHead } from '../runtime/lm-head';
import { add, rowOf, stack, type MatMul } from '../runtime/matmul';
import { readTensors, WEIGHTS_FILE, type Shapes } from './fit-folder';

export async function readLens(folder: string, layers: number, hidden: number): Promise<TunedLens> {
  const names = Array.from({ length: layers - 1 }, (_, index) => `layers.${index + 1}`);
  const shapes: Shapes = {};
  for (const name of names)
    Object.assign(shapes, { [`${name}.weight`]: [hidden, hidden], [`${name}.bias`]: [1, hidden] });
  const tensors = await readTensors(join(folder, WEIGHTS_FILE), shapes);
  return names.map((name) => ({
    weight: tensors[`${name}.weight`].data,
    bias: tensors[`${name}.bias`].data,
  }));
}

/** Answers requests that name a tuned lens. Their translated states go after the input's own, as if they were layers. */
export function withTunedLens(head: LMHead, matmul: () => Promise<MatMul>): LMHead {
  async function translate(headInputs: readonly HeadInput[]): Promise<HeadInput[]> {
    const wanted = new Map<NonNullable<TunedLens[number]>, { states: Float32Array[]; index: number }[]>();
    const translated = headInputs.map((headInput) => {
      const states = [...headInput.states];
      const lensRequests = headInput.lensRequests.map((lensRequest) => {
        const translator = lensRequest.lens?.[lensRequest.layer - 1];
        if (!translator) return lensRequest;
        const index = states.push(states[lensRequest.layer]) - 1;
        if (!wanted.has(translator)) wanted.set(translator, []);
        wanted.get(translator)!.push({ states, index });
        return { ...lensRequest, layer: index };
      });
      return { ...headInput, states, lensRequests };
    });
    for (const [{ weight, bias }, places] of wanted) {
      const rows = stack(places.map(({ states, index }) => states[index]));
      const { length } = bias;
      const moves = await (
        await matmul()
      ).linear(rows, { data: weight, dims: [length, length] }, { data: bias, dims: [1, length] });
      add(rows, moves);
      places.forEach(({ states, index }, row) => (states[index] = rowOf(rows, row)));
    }
    return translated;
  }
  return {
    ...head,
    async read(headInputs) {
      const isTuned = headInputs.some(({ lensRequests }) => lensRequests.some(({ lens }) => lens));
      return head.read(isTuned ? await translate(headInputs) : headInputs);
    },
  };
}
