// Activation patching: the corrupt prompt is run with one block's input at one position taken from the clean prompt.
import { mapConcurrent } from '../common/concurrency';
import { InputError } from '../common/errors';
import type { ProgressOptions } from '../common/progress';
import { layerHookPoint, type ActivationEdit } from '../decoding/activations';
import { storedNumber } from '../decoding/measure';
import { prefixesOf, type Prefix } from '../decoding/prefix';
import { dot } from '../decoding/vector-math';
import { range } from '../metrics/statistics';
import { sharedEnds } from '../metrics/token-diff';
import { checkRival, namedToken, textsAtOnce, type InvestigatedModel } from './investigated-model';
import type { Patching } from './types';

export interface PatchingInput {
  clean: readonly number[];
  corrupt: readonly number[];
  target: number;
  rival: number;
}

/** In logits. Below the first, a recovery would be rounding over rounding; below the second, it is touchy. */
const LEAST_GAP = 0.01;
const SMALL_GAP = 0.5;

export async function patch(
  investigated: InvestigatedModel,
  input: PatchingInput,
  { signal, progress }: ProgressOptions = {},
): Promise<Patching> {
  const { model, tokenizer, parts, edits } = investigated;
  const { clean, corrupt, target, rival } = input;
  checkRival(investigated, target, rival);
  checkPair(clean, corrupt, investigated);
  const rows = [target, rival].map((id) => parts.unembedding(id));
  const differenceOf = (states: readonly Float32Array[]): number => {
    const normed = model.finalNorm(states.at(-1)!);
    const [own, other] = rows.map((row) => parts.softCap(dot(row, normed)));
    return own - other;
  };
  const statesOf = async (
    prefix: Prefix,
    more: ActivationEdit[] = [],
    stop = signal,
  ): Promise<readonly Float32Array[]> =>
    (await model.predict({ prefix, edits: [...edits, ...more], lensRequests: [] }, stop)).states;

  const corruptText = prefixesOf(corrupt).at(-1)!;
  const [corruptStates, ...cleanStates] = await Promise.all(
    [corruptText, ...prefixesOf(clean)].map((prefix) => statesOf(prefix)),
  );
  const [best, worst] = [cleanStates.at(-1)!, corruptStates].map(differenceOf);
  const gap = best - worst;
  if (!(Math.abs(gap) >= LEAST_GAP)) {
    throw new InputError(
      `The two prompts give almost the same logit difference (${best.toFixed(3)} and ${worst.toFixed(3)}), so there is nothing to recover. Change a word that the answer depends on.`,
    );
  }

  // Where both prompts have the same state, patching changes nothing: before they first differ, and at equal embeddings.
  const first = sharedEnds(clean, corrupt).start;
  const cells = range(model.layers).flatMap((block) =>
    range(clean.length)
      .filter((position) => (block === 0 ? clean[position] !== corrupt[position] : position >= first))
      .map((position) => ({ block, position })),
  );
  const recovery = range(model.layers).map(() => clean.map(() => 0));
  let done = 0;
  await mapConcurrent(cells, textsAtOnce(clean.length - first), signal, async ({ block, position }, stop) => {
    const place = { at: layerHookPoint(block), start: position, end: position + 1, offset: 0 };
    const edit: ActivationEdit = { ...place, mode: 'replace', values: cleanStates[position][block] };
    recovery[block][position] = storedNumber(
      (differenceOf(await statesOf(corruptText, [edit], stop)) - worst) / gap,
    );
    progress?.({ message: 'Patching', done: ++done, total: cells.length });
  });

  const labels = (ids: readonly number[]): string[] => ids.map((id) => tokenizer.label(id));
  return {
    recovery,
    clean: { tokens: labels(clean), difference: storedNumber(best) },
    corrupt: { tokens: labels(corrupt), difference: storedNumber(worst) },
    target: namedToken(target, tokenizer),
    against: namedToken(rival, tokenizer),
    notes:
      Math.abs(gap) < SMALL_GAP
        ? [
            `The prompts differ by only ${Math.abs(gap).toFixed(2)} logits, so small effects show as large recoveries.`,
          ]
        : [],
  };
}

function checkPair(
  clean: readonly number[],
  corrupt: readonly number[],
  investigated: InvestigatedModel,
): void {
  const { model, tokenizer, name } = investigated;
  if (clean.length === 0 || corrupt.length === 0)
    throw new InputError(
      `The ${clean.length === 0 ? 'clean' : 'corrupt'} prompt is empty. Give it some text.`,
    );
  if (clean.length !== corrupt.length) {
    const { start, end } = sharedEnds(clean, corrupt);
    const [a, b] = [clean, corrupt].map((ids) => {
      const own = ids.slice(start, ids.length - end);
      const shown = own.slice(0, 6).map((id) => JSON.stringify(tokenizer.label(id)));
      return own.length === 0 ? 'nothing' : shown.join(' ') + (own.length > 6 ? ' …' : '');
    });
    throw new InputError(
      `The clean prompt has ${clean.length} tokens and the corrupt one ${corrupt.length}: from position ${start}, the first has ${a} where the second has ${b}. Patching pairs their positions, so choose words of the same length in tokens.`,
    );
  }
  if (clean.every((id, position) => id === corrupt[position]))
    throw new InputError('The two prompts have the same tokens. Change a word in the corrupt one.');
  if (clean.length > model.context)
    throw new InputError(
      `The prompts have ${clean.length} tokens, and ${name} reads ${model.context}. Shorten them.`,
    );
}
