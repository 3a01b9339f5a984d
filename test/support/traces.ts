// Made-up traces, for what reads a trace without a model.
import { commitLayer, isPerturbed, valleyLayer } from '../../src/metrics/valley';
import { emptyTrace } from '../../src/trace/events';

export const HOSTILE = [
  '</script><script>window.hacked = 1</script>',
  '<img src=x onerror="window.hacked = 1">',
  '[a](command:x)',
  '=1+1',
  '\u001b[31m',
  '\u202eevil',
];

const ids = new Map<string, number>();

export function idOf(text: string): number {
  if (!ids.has(text)) ids.set(text, ids.size);
  return ids.get(text);
}

/** Unmeasured tokens, one for each word with the space before it. */
export function words(text: string, origin = 'generated', fields = {}) {
  return (text.match(/ ?[^ ]+/g) ?? []).map((word) => ({ id: idOf(word), text: word, origin, ...fields }));
}

export function runOf(id: string, tokens, fields = {}) {
  return {
    id,
    parent: null,
    start: 0,
    strategy: 'greedy',
    seed: 0,
    row: 0,
    sample: 0,
    finish: 'length',
    tokens,
    ...fields,
  };
}

export function traceOf(runs, layers = 4) {
  const model = { id: 'test/model', revision: 'abc', layers, precision: 'fp32', device: 'cpu' };
  const vocabulary = Object.fromEntries([...ids].map(([text, id]) => [id, text]));
  return { ...emptyTrace(model), vocabulary, runs };
}

const FILLERS = ' the of a and to in that is was it for on with as at by'.match(/ \w+/g);

/** Gives a token every measurement, as a function of `salt`. */
export function measured(token, salt: number, depth = 4) {
  const noise = (index) =>
    Number((Math.abs(Math.sin(salt * 12.9898 + index * 78.233) * 437.585) % 1).toFixed(4));
  const byLayer = (make) => Array.from({ length: depth }, (_, index) => make(index));
  const others = FILLERS.map((_, index) => idOf(FILLERS[(salt + index) % FILLERS.length])).filter(
    (id) => id !== token.id,
  );
  const logprobs = [0, 1, 2, 3, 4].map((rank) => -0.8 - noise(0) - rank);
  const top = { ids: [token.id, ...others.slice(0, 4)], logprobs };
  const entropy = byLayer((index) => 8 * noise(index + 1) * (1 - (0.4 * index) / depth));
  const topIds = byLayer((index) =>
    index < depth - 1 && noise(index + 50) < 0.4 ? others.slice(index % 8, (index % 8) + 5) : top.ids,
  );
  const valley = valleyLayer(entropy);
  const initial = logprobs.map(Math.exp);
  const keptMass = initial[0] + initial[1];
  const afterCut = initial.map((p, rank) => (rank < 2 ? p / keptMass : 0));
  const decision = {
    layer: depth,
    kept: 2,
    keptMass,
    probability: afterCut[0],
    values: { k: 5 + (salt % 10), alpha: noise(99) },
    candidates: top.ids,
    initial,
    stages: [{ stage: 'top-k:2', kept: 2, probabilities: afterCut }],
  };
  return {
    ...token,
    logprob: logprobs[0],
    rank: 1,
    entropy: entropy.at(-1),
    top,
    valley,
    commit: commitLayer(topIds.map(([id]) => id)),
    perturbed: isPerturbed(entropy),
    substitution:
      topIds[valley - 1][0] === token.id ? null : { final: token.id, valley: topIds[valley - 1][0] },
    layers: {
      entropy,
      normRatio: byLayer((index) => (index % (depth - 1) === 0 ? 2 : 0.3) + 0.1 * noise(index + 100)),
      cosine: byLayer((index) => (index % (depth - 1) === 0 ? 0.4 : 0.9) + 0.05 * noise(index + 200)),
      logprob: byLayer((index) => logprobs[0] - (depth - 1 - index) * noise(index + 300)),
      topIds,
      topLogprobs: byLayer(() => logprobs),
    },
    ...(token.origin === 'generated' && { decision }),
    ...token,
  };
}

/** Measures every token but the one at position 0. */
export function allMeasured(tokens, start = 0, depth = 4) {
  return tokens.map((token, index) => (start + index === 0 ? token : measured(token, start + index, depth)));
}

/** One paragraph with no line break, the hardest to lay out. */
export function longTrace(count: number, depth: number) {
  const text = Array.from({ length: count }, (_, index) => ` word${(index * index + (index >> 3)) % 997}`);
  const tokens = [...words(text.slice(0, 16).join(''), 'prompt'), ...words(text.slice(16).join(''))];
  return traceOf([runOf('r1', allMeasured(tokens, 0, depth), { strategy: 'top-k:2' })], depth);
}

/** Gives every measured token experts, as a function of its id. The blocks in `dense` have none. */
export function withExperts(trace, { count = 8, chosen = 2, dense = [0] } = {}) {
  const shares = Array.from({ length: chosen }, (_, place) => chosen - place);
  for (const { id, layers } of trace.runs.flatMap(({ tokens }) => tokens).filter(({ layers }) => layers)) {
    const byBlock = (make) =>
      layers.entropy.map((_, block) => (dense.includes(block) ? [] : make(id * (block + 3) + block)));
    layers.experts = byBlock((salt) =>
      shares.map((_, place) => (salt + 3 * place * (1 + 2 * (id % 3))) % count),
    );
    layers.expertWeights = byBlock((salt) => {
      const raised = shares.map((share) => share ** (0.5 + (salt % 7) / 3));
      return raised.map((share) => Number((share / raised.reduce((a, b) => a + b)).toPrecision(3)));
    });
  }
  return trace;
}

/** A generation, a replacement of its positions 4:6, and a continuation from position 6. */
export function branchedTrace() {
  const first = [...words('The cat sat', 'prompt'), ...words(' down on the mat and slept all day')];
  const replaced = allMeasured(
    [...words(' by a'), ...words(' mat and slept all day', 'kept', { logprob: -3 })],
    4,
  );
  return traceOf([
    runOf('r1', allMeasured(first), { strategy: 'top-k:2', tokensPerSecond: 58 }),
    runOf('r2', replaced, {
      parent: 'r1',
      start: 4,
      strategy: 'top-p:0.9',
      mode: 'replace',
      span: { start: 4, end: 6 },
    }),
    runOf('r3', allMeasured(words(' rug then left'), 6), {
      parent: 'r2',
      start: 6,
      strategy: 'guard',
      mode: 'continue',
      span: { start: 6, end: 7 },
    }),
  ]);
}

/** Markup, commands, formulas and controls wherever a trace holds text. */
export function hostileTrace() {
  const tokens = (origin) => HOSTILE.map((text) => ({ id: idOf(text), text, origin }));
  const all = `=1+1 ${HOSTILE.join('')}`;
  const texts = {
    name: all,
    strategy: all,
    notes: [all],
    error: all,
    values: { [all]: all },
    series: { [all]: [1, 2] },
  };
  const branch = allMeasured(tokens('generated').reverse(), 6);
  for (const { decision } of branch) [decision.values, decision.stages[0].stage] = [{ [all]: all }, all];
  const trace = traceOf([
    runOf('r1', allMeasured([...tokens('prompt'), ...tokens('generated')])),
    runOf('r2', branch, { parent: 'r1', start: 6, mode: 'continue', span: { start: 6, end: 7 }, ...texts }),
  ]);
  return { ...trace, model: { ...trace.model, id: all, revision: all, device: all } };
}
