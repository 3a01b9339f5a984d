// Direct logit attribution: with the final norm's divisor frozen, a logit is a sum over what each part wrote.
import { InputError } from '../common/errors';
import {
  editsAt,
  layerHookPoint,
  type ActivationEdit,
  type BlockWrites,
  type HeadPlace,
  type HeadWrites,
  type Writes,
} from '../decoding/activations';
import type { Query } from '../decoding/language-model';
import { logprobOf, storedNumber, windowsOver } from '../decoding/measure';
import { prefixesOf } from '../decoding/prefix';
import { dot } from '../decoding/vector-math';
import { sum } from '../metrics/statistics';
import { checkRival, namedToken, type InvestigatedModel } from './investigated-model';
import { locateSite } from './sites';
import type { Attribution, AttributionQuestion, SublayerReading } from './types';

export interface AttributionInput extends Pick<AttributionQuestion, 'head' | 'sublayers'> {
  /** The text, up to and including the token to attribute. */
  ids: readonly number[];
  rival?: number;
}

type Score = (write: Float32Array) => number;

/** With a warm cache it costs one token's pass through the blocks, and no LM head. */
export async function attribute(
  investigated: InvestigatedModel,
  input: AttributionInput,
  signal?: AbortSignal,
): Promise<Attribution> {
  const { model, tokenizer, parts, edits, hasAdapter, hasSharedMlp } = investigated;
  const { ids, rival } = input;
  const [position, target] = [ids.length - 1, ids.at(-1)!];
  checkRival(investigated, target, rival);
  const other = parts.unembedding(rival);
  const direction = parts.unembedding(target).map((value, at) => value - other[at]);
  const head = input.head === undefined ? undefined : headPlace(investigated, input.head);
  const prefix = windowsOver(prefixesOf(ids), model.context)(position);
  const query = { prefix, edits, lensRequests: [] };
  const prediction = await model.predict({ ...query, probe: { kind: 'writes', head } }, signal);
  const [states, writes] = [prediction.states, prediction.writes!];

  const final = states.at(-1)!;
  const normed = parts.frozenFinalNorm(final);
  const scales = scalesToEnd(writes.blocks);
  const scoreIn =
    (block: number): Score =>
    (write) =>
      scales[block] * dot(direction, normed(write));
  const difference = dot(direction, model.finalNorm(final));
  if (!Number.isFinite(difference))
    throw new InputError(
      'The model gave numbers that are not finite. Weaken the edit, or try the cpu device at fp32.',
    );
  const heads = writes.blocks.map(({ heads }, block) =>
    heads.map((write) => storedNumber(scoreIn(block)(write))),
  );
  const mlps = writes.blocks.map(({ mlp }, block) => storedNumber(scoreIn(block)(mlp)));
  const rest = difference - sum(heads.flat()) - sum(mlps);
  const active = editsAt(edits, prefix.position);
  // A vector that is added to a block's output comes after that block's scale, as the next block's writes do.
  const steering = scales.flatMap((_, layer) =>
    active
      .filter(({ mode, at }) => mode === 'add' && at === layerHookPoint(layer))
      .map(({ values }) => scoreIn(layer)(values)),
  );
  const perLayerInputs = writes.blocks.flatMap(({ perLayerInput }, block) =>
    perLayerInput ? [scoreIn(block)(perLayerInput)] : [],
  );
  const named = {
    embedding: scoreIn(0)(states[0]),
    ...(perLayerInputs.length > 0 && { perLayerInputs: sum(perLayerInputs) }),
    attentionBiases: sum(writes.blocks.map(({ bias }, block) => scoreIn(block)(bias))),
    finalNormBias: parts.finalBias ? dot(direction, parts.finalBias) : 0,
  };

  const unexplained = rest - sum(Object.values(named));
  // An adapter changes the last state outside the graph, so what it wrote is whatever is left.
  const edited = hasAdapter ? unexplained : sum(steering);

  const attribution: Attribution = {
    difference,
    heads,
    mlps,
    rest,
    restParts: { ...named, edits: edited, rounding: unexplained - edited },
    position,
    target: namedToken(target, tokenizer),
    against: rival === undefined ? null : namedToken(rival, tokenizer),
    headless: parts.blocks.flatMap(({ heads }, block) => (heads === 0 ? [block] : [])),
    notes: [],
  };
  const unread = position - 1 - prefix.position;
  if (unread > 0)
    attribution.notes.push(
      `The text is longer than the model's context, so it was read from position ${unread}.`,
    );
  if (writes.blocks.some(({ experts }) => experts)) {
    const { experts, sharedMlps, notes } = splitMlps(writes.blocks, active, scoreIn);
    Object.assign(attribution, { experts }, hasSharedMlp && { sharedMlps });
    attribution.notes.push(...notes);
  }
  if (head) {
    const { at, offset } = locateSite(investigated, input.head!);
    const isReplaced = active.some(
      (edit) => edit.at === at && edit.offset <= offset && offset < edit.offset + edit.values.length,
    );
    if (isReplaced)
      attribution.notes.push(`Head ${input.head} is ablated here, so no token contributes through it.`);
    const before = new Array<number>(unread).fill(0);
    const contributions = contributionsOf(writes.head!, isReplaced ? () => 0 : scoreIn(head.block));
    attribution.head = {
      site: `${head.block}.${head.head}`,
      attention: [...before, ...writes.head!.attention.map((weight) => storedNumber(weight))],
      contributions: [...before, ...contributions],
    };
  }
  if (input.sublayers)
    attribution.sublayers = await readSublayers(
      investigated,
      { query, states, writes, target, direction },
      signal,
    );
  return attribution;
}

/** For each block, the product of the output scales from it to the last. A final 1 is for what comes after them all. */
function scalesToEnd(blocks: readonly BlockWrites[]): number[] {
  return blocks.reduceRight((later, { outputScale = 1 }) => [outputScale * later[0], ...later], [1]);
}

/** The shared MLP's score is what the chosen experts leave of the whole. */
function splitMlps(
  blocks: readonly BlockWrites[],
  active: readonly ActivationEdit[],
  scoreIn: (block: number) => Score,
): Required<Pick<Attribution, 'experts' | 'sharedMlps' | 'notes'>> {
  const notes: string[] = [];
  const split = blocks.map(({ experts, mlp }, block) => {
    if (!experts) return { chosen: [], shared: null };
    const isAblated = active.some(({ mode, at }) => mode === 'replace' && at === `blocks.${block}.mlp.out`);
    if (isAblated) notes.push(`MLP ${block} is ablated here, so its experts add nothing.`);
    const score: Score = isAblated ? () => 0 : scoreIn(block);
    const chosen = experts.map(({ expert, weight, write }) => ({
      expert,
      weight: storedNumber(weight),
      score: storedNumber(score(write)),
    }));
    return { chosen, shared: storedNumber(score(mlp) - sum(chosen.map(({ score }) => score))) };
  });
  return { experts: split.map(({ chosen }) => chosen), sharedMlps: split.map(({ shared }) => shared), notes };
}

function headPlace(investigated: InvestigatedModel, site: string): HeadPlace {
  const { block, head } = locateSite(investigated, site);
  if (investigated.parts.blocks[block].heads === 0 && !site.startsWith('mlp'))
    throw new InputError(
      `Block ${block} has linear attention, with no pattern to show. Choose a head of another.`,
    );
  if (head === undefined)
    throw new InputError(`${site} is not one head. Give one as BLOCK.HEAD, such as ${block}.0.`);
  return { block, head };
}

function contributionsOf({ attention, values, outputs }: HeadWrites, score: Score): number[] {
  const worth = Float32Array.from(outputs, score);
  return attention.map((weight, source) => storedNumber(weight * dot(worth, values[source])));
}

interface Sublayers {
  query: Query;
  states: readonly Float32Array[];
  writes: Writes;
  target: number;
  direction: Float32Array;
}

async function readSublayers(
  { model, tokenizer }: InvestigatedModel,
  { query, states, writes, target, direction }: Sublayers,
  signal?: AbortSignal,
): Promise<SublayerReading[]> {
  const places = [
    { after: 'embedding' as const, block: 0, state: states[0] },
    ...writes.blocks.flatMap(({ middle }, block) => [
      ...(middle ? [{ after: 'attention' as const, block, state: middle }] : []),
      { after: 'mlp' as const, block, state: states[block + 1] },
    ]),
  ];
  const lensRequests = places.map(({ state }) => ({ layer: 0, state, target }));
  const { lensOutputs } = await model.predict({ ...query, lensRequests }, signal);
  return places.map(({ state, ...place }, index) => {
    const output = lensOutputs[index];
    return {
      ...place,
      difference: storedNumber(dot(direction, model.finalNorm(state))),
      logprob: logprobOf(output, target),
      rank: output.targetRank!,
      entropy: storedNumber(Math.max(0, output.entropy)),
      top: namedToken(output.topIds[0], tokenizer),
    };
  });
}
