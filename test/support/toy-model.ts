// Small models that keep to the LanguageModel contract, for testing decoding without a network.
import { readFileSync } from 'node:fs';
import { decode } from '../../src/decoding/decode';
import { lineageOf, prefixesOf } from '../../src/decoding/prefix';
import { createStrategy } from '../../src/decoding/strategy';
import { GRID_FORMAT } from '../../src/formats/calibration-bins';

export const [NEWLINE, OPEN, CLOSE, END] = [20, 21, 22, 23];

export function decodingFixture(name: string) {
  return JSON.parse(readFileSync(`test/fixtures/decoding/${name}.json`, 'utf8'));
}

function readingOf(row: Float32Array, { logits, target }) {
  const order = [...row.keys()].sort((a, b) => (row[a] === row[b] ? a - b : row[b] - row[a]));
  const max = row[order[0]];
  const logSum = Math.log(row.reduce((total, logit) => total + Math.exp(logit - max), 0));
  const logprobs = [...row].map((logit) => logit - max - logSum).filter(Number.isFinite);
  const topIds = order.slice(0, 10);
  return {
    entropy: logprobs.reduce((total, logprob) => total - Math.exp(logprob) * logprob, 0),
    logSumExp: max + logSum,
    topIds,
    topLogits: topIds.map((id) => row[id]),
    logits: logits ? row : undefined,
    targetRank: target === undefined ? undefined : 1 + row.filter((logit) => logit > row[target]).length,
    logitOf: (id) => row[id],
  };
}

/** `passes` lists the queries of each shared pass. Like the real one, it gives only the logits asked for. */
function modelOf({ stateAt, logitsAt, ...shape }) {
  const passes = [];
  let turn;
  const answer = ({ prefix, lensRequests, valleyLogits }) => {
    const rowOf = ({ layer, norm = true, temperature = 1 }) =>
      Float32Array.from(logitsAt(prefix, layer, norm), (logit: number) => logit / temperature);
    const lensOutputs = lensRequests.map((lensRequest) => readingOf(rowOf(lensRequest), lensRequest));
    const valley = valleyLogits?.find(
      (index, at) => !(lensOutputs[valleyLogits[at + 1]]?.entropy < lensOutputs[index].entropy),
    );
    if (valley !== undefined) lensOutputs[valley].logits = rowOf(lensRequests[valley]);
    return {
      lensOutputs,
      states: Array.from({ length: shape.layers + 1 }, (_, layer) => stateAt(prefix, layer)),
    };
  };
  const model = {
    context: 512,
    tiedHead: false,
    finalNorm: (state) => state,
    ...shape,
    passes,
    async predict(query, signal) {
      if (query.prefix.position >= model.context) throw new RangeError('The prefix is past the context.');
      turn ??= new Promise((resolve) => {
        passes.push([]);
        setImmediate(() => resolve((turn = undefined)));
      });
      passes.at(-1).push(query);
      await turn;
      signal?.throwIfAborted();
      return answer(query);
    },
  };
  return model;
}

/** Token i is the i-th letter from "a". */
function tokenizerOf(endTokens: number[], think?) {
  const label = (id) => (id === NEWLINE ? '\n' : String.fromCharCode(97 + id));
  return {
    endTokens,
    think,
    fingerprint: 'letters',
    label,
    encode: (text) => [...text].map((letter) => ({ id: letter.charCodeAt(0) - 97, text: letter })),
    stream: () => ({ push: (id) => (endTokens.includes(id) ? '' : label(id)) }),
  };
}

const toy = decodingFixture('toy');

/** The model of test/reference/decoding_toy.py. */
function toyModel({ table, head, gain }) {
  const rowOf = ({ token, softToken = { ids: [token], weights: [1] } }, layer) =>
    gain.map((_, i) =>
      softToken.ids.reduce((total, id, at) => total + softToken.weights[at] * table[layer][id][i], 0),
    );
  const stateAt = (prefix, layer) => {
    const before = prefix.parent && rowOf(prefix.parent, layer);
    return Float32Array.from(
      rowOf(prefix, layer),
      (value: number, i) => value + (before ? before[i] / 2 : 0),
    );
  };
  const finalNorm = (state) => {
    const scale = Math.sqrt(state.length) / Math.hypot(...state);
    return state.map((value, i) => value * scale * gain[i]);
  };
  const logitsAt = (prefix, layer, norm) => {
    const state = norm ? finalNorm(stateAt(prefix, layer)) : stateAt(prefix, layer);
    return head.map((row) => row.reduce((total, weight, i) => total + weight * state[i], 0));
  };
  return modelOf({ layers: table.length - 1, vocabularySize: head.length, stateAt, logitsAt, finalNorm });
}

function withResources(model, tokenizer, amateur) {
  const { correctness, a, b } = toy.grid;
  const grid = {
    format: GRID_FORMAT,
    temperature: 1,
    bins: correctness.map((correctness) => ({ correctness })),
    fit: { a, b },
  };
  return { model, tokenizer, grid, openModel: async () => ({ model: amateur, tokenizer }) };
}

/** Six layers and 24 tokens, with <think> tags, a grid and an amateur. */
export function toyKit({ thinks = true, ends = true } = {}) {
  const tokenizer = tokenizerOf(ends ? [END] : [], thinks ? { open: OPEN, close: CLOSE } : undefined);
  return withResources(toyModel(toy.model), tokenizer, toyModel(toy.amateur));
}

/** Two layers that both give `logitsAfter(ids)`. The last token is the end token unless told otherwise. */
export function tableKit(logitsAfter: (ids: number[]) => number[], endTokens?: number[], think?) {
  const vocabularySize = logitsAfter([0]).length;
  const model = modelOf({
    layers: 2,
    vocabularySize,
    stateAt: ({ token }, layer) => Float32Array.of(token, layer),
    logitsAt: (prefix) => logitsAfter(lineageOf(prefix).map(({ token }) => token)),
  });
  return withResources(model, tokenizerOf(endTokens ?? [vocabularySize - 1], think), model);
}

export function textOf(ids: number[]) {
  return prefixesOf(ids).at(-1);
}

/** Decodes after the given ids, and adds the new `ids` to the result. */
export async function run(kit, spec: string, prompt: number[], request = {}) {
  const defaults = { prefix: textOf(prompt), maxTokens: 12, seed: 0, row: 0, sample: 0 };
  const decoded = await decode(await createStrategy(spec, kit), { ...defaults, ...request });
  return { ...decoded, ids: decoded.tokens.map(({ id }) => id) };
}
