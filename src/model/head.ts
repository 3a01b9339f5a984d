import type { Query, Reading, View } from '../decoding/language-model';
import { InputError } from '../trace/errors';
import { finalNormOf, type FinalNorm } from './final-norm';
import { buildHead } from './graph/head';
import { openSession, type Feeds, type Outputs, type Placement } from './runtime/session';
import type { Source } from './source';

/** A query whose prefix has been through the blocks. */
export interface Question extends Pick<Query, 'views' | 'valleyLogits'> {
  states: readonly Float32Array[];
}

export interface Head {
  readonly finalNorm: FinalNorm;
  /** How many views one call should take. */
  readonly rowsPerCall: number;
  /** All the views, in one product. */
  read(questions: readonly Question[]): Promise<Reading[][]>;
  dispose(): Promise<void>;
}

/** Of one call's logits. More rows spread the cost of reading the weights, but fall out of the CPU's cache. */
const LOGIT_BYTES = 24e6;
const MIN_ROWS = 64;
const MAX_ROWS = 1024;
const ALWAYS = ['entropy', 'total', 'topIds', 'topLogits', 'targetLogits', 'targetsBeaten', 'valleys'];

export async function openHead(source: Source, placement: Placement): Promise<Head> {
  const { architecture, weights, matrices, head } = source;
  const { hidden, vocabularySize } = architecture;
  const cap = architecture.head.softCap;
  const finalNorm = finalNormOf(weights, architecture.finalNorm);
  const session = await openSession(buildHead(matrices, head, cap, placement.provider), placement);

  // A token is usually looked up in every layer in turn.
  let last: { id: number; row: Float32Array } | undefined;
  function logitOf(input: Float32Array, id: number, temperature: number): number {
    if (last?.id !== id) last = { id, row: matrices.row(head, id) };
    const { row } = last;
    let dot = 0;
    for (let at = 0; at < hidden; at++) dot += row[at] * input[at];
    return cap === undefined ? dot : (cap * Math.tanh(dot / cap)) / temperature;
  }

  async function read(questions: readonly Question[]): Promise<Reading[][]> {
    const views = questions.flatMap((question) => question.views);
    if (views.length === 0) return questions.map(() => []);
    const data = new Float32Array(views.length * hidden);
    const inputs = views.map((_, row) => data.subarray(row * hidden, (row + 1) * hidden));
    const chains: number[][] = [];
    let row = 0;
    for (const { views: own, valleyLogits, states } of questions) {
      if (valleyLogits?.length) chains.push(valleyLogits.map((index) => row + index));
      for (const { layer, norm = true, temperature = 1, logits } of own) {
        if (logits) chains.push([row]);
        const input = inputs[row++];
        if (norm) finalNorm(states[layer], input);
        else input.set(states[layer]);
        if (cap === undefined && temperature !== 1)
          for (let at = 0; at < hidden; at++) input[at] /= temperature;
      }
    }

    const feeds: Feeds = {
      states: { data, dims: [views.length, hidden] },
      ...targetFeeds(views),
      ...chainFeeds(chains),
    };
    if (cap !== undefined) {
      const sharpness = Float32Array.from(views, ({ temperature = 1 }) => 1 / temperature);
      feeds.sharpness = { data: sharpness, dims: [views.length, 1] };
    }
    const outputs = await session.run(feeds, chains.length > 0 ? [...ALWAYS, 'logits'] : ALWAYS);
    const readings = readingsOf(outputs, views, (at, id) =>
      logitOf(inputs[at], id, views[at].temperature ?? 1),
    );
    chains.forEach((_, chain) => {
      const logits = (outputs.logits.data as Float32Array).subarray(
        chain * vocabularySize,
        (chain + 1) * vocabularySize,
      );
      readings[(outputs.valleys.data as Int32Array)[chain]].logits = logits;
    });
    return questions.map((question) => readings.splice(0, question.views.length));
  }

  const rowsPerCall = Math.min(MAX_ROWS, Math.max(MIN_ROWS, Math.floor(LOGIT_BYTES / 4 / vocabularySize)));
  return { finalNorm, rowsPerCall, read, dispose: () => session.release() };
}

// Not every device takes empty tensors, so with no target or chain the graph gets one that nobody reads.
function targetFeeds(views: readonly View[]): Feeds {
  const rows = views.flatMap(({ target }, row) => (target === undefined ? [] : [row]));
  if (rows.length === 0) rows.push(0);
  return {
    targetRows: { data: Int32Array.from(rows), dims: [rows.length] },
    targetIds: { data: Int32Array.from(rows, (row) => views[row].target ?? 0), dims: [rows.length, 1] },
  };
}

function chainFeeds(wanted: readonly number[][]): Feeds {
  const chains = wanted.length > 0 ? wanted : [[0]];
  const links = 1 + Math.max(...chains.map(({ length }) => length));
  const data = new Int32Array(chains.length * links);
  chains.forEach((chain, index) => data.fill(chain.at(-1)!, index * links).set(chain, index * links));
  return { chains: { data, dims: [chains.length, links] } };
}

function readingsOf(
  outputs: Outputs,
  views: readonly View[],
  dotProduct: (row: number, id: number) => number,
): Reading[] {
  const floats = (name: string): Float32Array => outputs[name].data as Float32Array;
  const count = outputs.topIds.dims[1];
  const ids = Array.from(outputs.topIds.data as BigInt64Array, Number);
  const logits = Array.from(floats('topLogits'));
  let targets = 0;
  return views.map(({ target }, row) => {
    const [topIds, topLogits] = [ids, logits].map((all) => all.slice(row * count, (row + 1) * count));
    const entropy = floats('entropy')[row];
    if (!Number.isFinite(entropy)) {
      throw new InputError(
        'The model gave numbers that are not finite. Check its files, or try the cpu device at fp32.',
      );
    }
    const index = target === undefined ? -1 : targets++;
    const targetLogit = floats('targetLogits')[index];
    return {
      entropy,
      logSumExp: topLogits[0] + Math.log(floats('total')[row]),
      topIds,
      topLogits,
      targetRank: target === undefined ? undefined : floats('targetsBeaten')[index] + 1,
      logitOf(id) {
        if (id === target) return targetLogit;
        // Summed in another order, a token outside the top could seem to pass one inside it.
        return topLogits[topIds.indexOf(id)] ?? Math.min(topLogits[count - 1], dotProduct(row, id));
      },
    };
  });
}
