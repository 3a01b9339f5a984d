// A tuned lens, from its folder to the head.
import { join } from 'node:path';
import type { TunedLens } from '../../decoding/language-model';
import type { Head, Question } from '../head';
import { add, rowOf, stack, type Products } from './products';
import { readTensors, WEIGHTS_FILE, type Shapes } from './stored';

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

/** Answers views that have a lens. Their translated states go after the question's own, as if they were layers. */
export function translating(head: Head, products: () => Promise<Products>): Head {
  async function translate(questions: readonly Question[]): Promise<Question[]> {
    const wanted = new Map<TunedLens[number], { states: Float32Array[]; index: number }[]>();
    const translated = questions.map((question) => {
      const states = [...question.states];
      const views = question.views.map((view) => {
        const translator = view.lens?.[view.layer - 1];
        if (!translator) return view;
        const index = states.push(states[view.layer]) - 1;
        if (!wanted.has(translator)) wanted.set(translator, []);
        wanted.get(translator)!.push({ states, index });
        return { ...view, layer: index };
      });
      return { ...question, states, views };
    });
    for (const [{ weight, bias }, places] of wanted) {
      const rows = stack(places.map(({ states, index }) => states[index]));
      const { length } = bias;
      const moves = await (
        await products()
      ).linear(rows, { data: weight, dims: [length, length] }, { data: bias, dims: [1, length] });
      add(rows, moves);
      places.forEach(({ states, index }, row) => (states[index] = rowOf(rows, row)));
    }
    return translated;
  }
  return {
    ...head,
    async read(questions) {
      const isTuned = questions.some(({ views }) => views.some(({ lens }) => lens));
      return head.read(isTuned ? await translate(questions) : questions);
    },
  };
}
