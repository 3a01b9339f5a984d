import { InputError } from '../../common/errors';
import type { LensOutput, LensRequest, Query } from '../../decoding/language-model';
import { dot } from '../../decoding/vector-math';
import { buildLMHead } from '../graph/lm-head';
import type { ModelSource } from '../source';
import { finalNormOf, type FinalNorm } from './norms';
import { openSession, type Feeds, type Outputs, type SessionOptions } from './session';

/** A query whose prefix has been through the blocks. */
export interface HeadInput extends Pick<Query, 'lensRequests' | 'valleyLogits'> {
  states: readonly Float32Array[];
}

export interface LMHead {
  readonly finalNorm: FinalNorm;
  /** How many lens requests one call should take. */
  readonly rowsPerCall: number;
  /** All the lens requests, in one product. */
  read(headInputs: readonly HeadInput[]): Promise<LensOutput[][]>;
  dispose(): Promise<void>;
}

export class NotFiniteError extends InputError {}

/** Of one call's logits. More rows spread the cost of reading the weights, but fall out of the CPU's cache. */
const LOGIT_BYTES = 24e6;
const MIN_ROWS = 64;
const MAX_ROWS = 1024;
/** A file that runs as stored is held to a budget of memory, and a call has several arrays the size of its logits. */
const STORED_SHARE = 0.4;
const ALWAYS = ['entropy', 'logSum', 'topIds', 'topLogits', 'targetLogits', 'targetsBeaten', 'valleys'];

export async function openLMHead(source: ModelSource, sessionOptions: SessionOptions): Promise<LMHead> {
  const { architecture, weights, matrices, head } = source;
  const { hidden, vocabularySize } = architecture;
  const cap = architecture.head.softCap;
  const finalNorm = finalNormOf(weights, architecture.finalNorm);
  const session = await openSession(
    buildLMHead(matrices, head, cap, sessionOptions.provider),
    sessionOptions,
  );

  // A token is usually looked up in every layer in turn.
  let last: { id: number; row: Float32Array } | undefined;
  function logitOf(input: Float32Array, id: number, temperature: number): number {
    if (last?.id !== id) last = { id, row: matrices.row(head, id) };
    const logit = dot(last.row, input);
    return cap === undefined ? logit : (cap * Math.tanh(logit / cap)) / temperature;
  }

  function checkFinite(values: Float32Array): void {
    if (values.every(Number.isFinite)) return;
    const wayOut =
      source.precision === 'fp16'
        ? 'It probably overflowed fp16, so use another precision'
        : 'Check its files, or try the cpu device at fp32';
    throw new NotFiniteError(`The model gave numbers that are not finite. ${wayOut}.`);
  }

  async function read(headInputs: readonly HeadInput[]): Promise<LensOutput[][]> {
    const lensRequests = headInputs.flatMap((headInput) => headInput.lensRequests);
    if (lensRequests.length === 0) return headInputs.map(() => []);
    const data = new Float32Array(lensRequests.length * hidden);
    const inputs = lensRequests.map((_, row) => data.subarray(row * hidden, (row + 1) * hidden));
    const chains: number[][] = [];
    let row = 0;
    for (const { lensRequests: own, valleyLogits, states } of headInputs) {
      if (valleyLogits?.length) chains.push(valleyLogits.map((index) => row + index));
      for (const { layer, state = states[layer], norm = true, temperature = 1, logits } of own) {
        if (logits) chains.push([row]);
        const input = inputs[row++];
        if (norm) finalNorm(state, input);
        else input.set(state);
        if (cap === undefined && temperature !== 1)
          for (let at = 0; at < hidden; at++) input[at] /= temperature;
      }
    }

    const feeds: Feeds = {
      states: { data, dims: [lensRequests.length, hidden] },
      ...targetFeeds(lensRequests),
      ...chainFeeds(chains),
    };
    if (cap !== undefined) {
      const sharpness = Float32Array.from(lensRequests, ({ temperature = 1 }) => 1 / temperature);
      feeds.sharpness = { data: sharpness, dims: [lensRequests.length, 1] };
    }
    // A shader may turn an infinity or a NaN into any number.
    if (sessionOptions.provider !== 'cpu') checkFinite(data);
    const outputs = await session.run(feeds, chains.length > 0 ? [...ALWAYS, 'logits', 'minLogits'] : ALWAYS);
    checkFinite(outputs.entropy.data as Float32Array);
    const lensOutputs = lensOutputsOf(outputs, lensRequests, (at, id) =>
      logitOf(inputs[at], id, lensRequests[at].temperature ?? 1),
    );
    chains.forEach((_, chain) => {
      const logits = (outputs.logits.data as Float32Array).subarray(
        chain * vocabularySize,
        (chain + 1) * vocabularySize,
      );
      const minLogit = (outputs.minLogits.data as Float32Array)[chain];
      Object.assign(lensOutputs[(outputs.valleys.data as Int32Array)[chain]], { logits, minLogit });
    });
    return headInputs.map((headInput) => lensOutputs.splice(0, headInput.lensRequests.length));
  }

  const rows = Math.min(MAX_ROWS, Math.max(MIN_ROWS, Math.floor(LOGIT_BYTES / 4 / vocabularySize)));
  const rowsPerCall = source.precision === 'stored' ? Math.floor(STORED_SHARE * rows) : rows;
  return { finalNorm, rowsPerCall, read, dispose: () => session.release() };
}

// Not every device takes empty tensors, so with no target or chain the graph gets one that nobody reads.
function targetFeeds(lensRequests: readonly LensRequest[]): Feeds {
  const rows = lensRequests.flatMap(({ target }, row) => (target === undefined ? [] : [row]));
  if (rows.length === 0) rows.push(0);
  return {
    targetRows: { data: Int32Array.from(rows), dims: [rows.length] },
    targetIds: {
      data: Int32Array.from(rows, (row) => lensRequests[row].target ?? 0),
      dims: [rows.length, 1],
    },
  };
}

function chainFeeds(wanted: readonly number[][]): Feeds {
  const chains = wanted.length > 0 ? wanted : [[0]];
  const links = 1 + Math.max(...chains.map(({ length }) => length));
  const data = new Int32Array(chains.length * links);
  chains.forEach((chain, index) => data.fill(chain.at(-1)!, index * links).set(chain, index * links));
  return { chains: { data, dims: [chains.length, links] } };
}

function lensOutputsOf(
  outputs: Outputs,
  lensRequests: readonly LensRequest[],
  dotProduct: (row: number, id: number) => number,
): LensOutput[] {
  const floats = (name: string): Float32Array => outputs[name].data as Float32Array;
  const count = outputs.topIds.dims[1];
  const ids = Array.from(outputs.topIds.data as ArrayLike<number | bigint>, Number);
  const logits = Array.from(floats('topLogits'));
  let targets = 0;
  return lensRequests.map(({ target }, row) => {
    const [topIds, topLogits] = [ids, logits].map((all) => all.slice(row * count, (row + 1) * count));
    const index = target === undefined ? -1 : targets++;
    const targetLogit = floats('targetLogits')[index];
    return {
      entropy: floats('entropy')[row],
      logSumExp: topLogits[0] + floats('logSum')[row],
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
