// Yang et al., "Gated Delta Networks". The recurrent state Sₜ = αₜ Sₜ₋₁ + kₜ uₜᵀ is kept as the terms of its sum:
//
//   uₜ = βₜ (vₜ − Σ_{s<t} Dₜₛ (kₜ·kₛ) uₛ)      oₜ = Σ_{s≤t} Dₜₛ (qₜ·kₛ) uₛ      Dₜₛ = αₛ₊₁ ⋯ αₜ
//
// So the cache holds a few vectors for each token, and a branch has the exact state at any position.
import type { GatedDelta } from '../families/architecture';
import { MAX_ROWS, type ForwardPass, type PassToken } from '../kv-cache/kv-store';
import { applyActivation } from './activations';
import { mixCachedValues, mixValues, scoreKeys } from './attention-products';
import type { Value } from './builder';
import type { CachedRows, DecoderBuilder } from './decoder-builder';
import { treeMask, splitColumns } from './tree-mask';

const UNIT_EPSILON = 1e-6;

/** [rows, hidden] to [rows, valueHeads × valueSize], before the output projection. */
export function mixByGatedDelta(builder: DecoderBuilder, input: Value, mixer: GatedDelta): Value {
  const { graph } = builder;
  const { keyHeads, valueHeads: heads, keySize, valueSize } = mixer;
  const [keyLayout, valueLayout] = [keySize, valueSize].map((headSize) => ({
    heads,
    keyValueHeads: heads,
    headSize,
  }));
  const intoHeads = (rows: Value): Value => graph.reshape(rows, 0, heads, -1);

  const convolved = applyActivation(
    graph,
    convolve(builder, builder.project(input, mixer.input), mixer),
    'silu',
  );
  const [query, key, value] = graph.split(
    convolved,
    keyHeads * keySize,
    keyHeads * keySize,
    heads * valueSize,
  );
  const [keys, updates] = [keySize, valueSize].map((headSize) =>
    builder.kvBuffer(heads * headSize, { headSize }),
  );
  keys.add(unitHeads(builder, key, mixer, 1));
  const decay = decays(builder, input, mixer);
  const weigh = (probes: Value): Value =>
    graph.op('Mul', [scoreKeys(builder, probes, keys, keyLayout), decay]);

  const [withCached, withOwn] = splitColumns(builder, weigh(keys.own()));
  const strength = intoHeads(graph.op('Sigmoid', [builder.project(input, mixer.strength)]));
  const surprise = graph.op('Sub', [value, mixCachedValues(builder, withCached, updates, valueLayout)]);
  const uncoupled = graph.op('Mul', [strength, intoHeads(surprise)]);
  const overlap = graph.op('Squeeze', [withOwn, graph.integers(1)]);
  updates.add(graph.reshape(solveUpdates(builder, strength, overlap, uncoupled), 0, -1));

  const recalled = mixValues(
    builder,
    weigh(unitHeads(builder, query, mixer, keySize ** -0.5)),
    updates,
    valueLayout,
  );
  const read = graph.reshape(builder.norm(intoHeads(recalled), mixer.norm), 0, -1);
  const gate = applyActivation(graph, builder.project(input, mixer.gate), 'silu');
  return graph.op('Mul', [read, gate]);
}

/** Each channel over the last few tokens of a row's own branch. */
function convolve(
  builder: DecoderBuilder,
  rows: Value,
  { convolution: { name, taps }, input }: GatedDelta,
): Value {
  const { graph, weights } = builder;
  const channels = input.outputs;
  const buffer = builder.kvBuffer(channels);
  buffer.add(rows);

  // A tap lies in the cache or in the pass. In the other it points at row 0, which holds zeros.
  const indices = (indexOf: (column: number, past: number) => number): Value =>
    builder.fed('int32', ['rows', taps], ({ rows: placed, past }) => {
      const data = new Int32Array(placed.length * taps);
      placed.forEach((row, index) => {
        let token: PassToken | null = row;
        for (let tap = taps - 1; token && tap >= 0; tap--, token = token.parent) {
          data[index * taps + tap] = indexOf(token.column, past);
        }
      });
      return { data, dims: [placed.length, taps] };
    });
  const kernel = graph.floats(weights.floats(weights.find(`${name}.weight`, [channels, 1, taps])), [
    channels,
    taps,
  ]);
  if (builder.isCacheOnDevice) {
    const columns = graph.once(`taps ${taps}`, () => indices((column) => column));
    return graph.op('Einsum', [graph.op('Gather', [buffer.joined(), columns]), kernel], {
      equation: 'rtc,ct->rc',
    });
  }
  const [inCache, inPass] = graph.once(`taps ${taps}`, () => [
    indices((column, past) => (column < past ? column : 0)),
    indices((column, past) => (column < past ? 0 : column - past + 1)),
  ]);
  const padded = graph.concat([graph.floats(new Float32Array(channels), [1, channels]), rows], 0);
  const window = graph.op('Add', [
    graph.op('Gather', [buffer.past(), inCache]),
    graph.op('Gather', [padded, inPass]),
  ]);
  return graph.sum(graph.op('Mul', [window, graph.transpose(kernel, 1, 0)]), 1, false);
}

/** Gives each head the length `length`, and repeats it for the value heads that share it. */
function unitHeads(builder: DecoderBuilder, rows: Value, mixer: GatedDelta, length: number): Value {
  const { graph } = builder;
  const { keyHeads, valueHeads, keySize } = mixer;
  const gain = graph.floats(new Float32Array(keySize).fill(length / Math.sqrt(keySize)));
  const unit = graph.op('SimplifiedLayerNormalization', [graph.reshape(rows, 0, keyHeads, keySize), gain], {
    axis: -1,
    epsilon: { float: UNIT_EPSILON / keySize },
  });
  return graph.reshape(graph.concat(new Array<Value>(valueHeads / keyHeads).fill(unit)), 0, -1);
}

/** D as [heads, 1, rows, past + rows], and 0 outside a row's ancestry. */
function decays(builder: DecoderBuilder, input: Value, { decay, valueHeads: heads }: GatedDelta): Value {
  const { graph, weights } = builder;
  const perHead = (name: string): Float32Array => weights.floats(weights.find(name, [heads]));
  const step = graph.op('Add', [builder.project(input, decay.step), graph.floats(perHead(decay.bias))]);
  const logDecay = graph.op('Mul', [
    graph.op('Softplus', [step]),
    graph.floats(perHead(decay.rate).map((rate) => -Math.exp(rate))),
  ]);

  const mask = treeMask(builder);
  const lineage = graph.once('lineage', () => graph.op('Exp', [splitColumns(builder, mask)[1]]));
  const lastCached = graph.once('last cached', () =>
    builder.fed('int32', ['rows'], ({ rows, past }) => {
      const slotOf = (token: PassToken | null): number =>
        !token ? 0 : token.column < past ? token.column : slotOf(token.parent);
      return { data: Int32Array.from(rows, slotOf), dims: [rows.length] };
    }),
  );

  // The running sum of log α is kept as a whole part and a fraction: one float would lose its last digits.
  const [wholes, fractions] = [builder.kvBuffer(heads), builder.kvBuffer(heads)];
  const sincePast = graph.op('MatMul', [lineage, logDecay]);
  const carried = graph.op('Add', [graph.op('Gather', [fractions.past(), lastCached]), sincePast]);
  const carry = graph.op('Ceil', [carried]);
  const differences = (buffer: CachedRows, rows: Value): Value => {
    buffer.add(rows);
    const columns = graph.transpose(graph.reshape(buffer.joined(), 0, heads, 1, 1), 1, 2, 3, 0);
    return graph.op('Sub', [graph.transpose(graph.reshape(rows, 0, heads, 1, 1), 1, 2, 0, 3), columns]);
  };
  const logs = graph.op('Add', [
    differences(wholes, graph.op('Add', [graph.op('Gather', [wholes.past(), lastCached]), carry])),
    differences(fractions, graph.op('Sub', [carried, carry])),
  ]);
  return graph.op('Exp', [graph.op('Add', [logs, mask])]);
}

/**
 * The rows of a pass depend on each other: (I + L) u = `uncoupled`, where L is `strength` × `overlap` below the
 * diagonal. I + L is inverted by doubling its inverted diagonal blocks. A single row is its own solution, so on WebGPU
 * its pass does all this on empty tensors, which take no dispatch. (The CPU's batched product crashes on those.)
 * `overlap` is [heads, rows, rows], and the others [rows, heads, …].
 */
function solveUpdates(builder: DecoderBuilder, strength: Value, overlap: Value, uncoupled: Value): Value {
  const { graph } = builder;
  const coupledRows = ({ rows: { length } }: ForwardPass): number =>
    builder.isCacheOnDevice && length === 1 ? 0 : length;
  const pattern = (key: string, holds: (row: number, column: number) => boolean): Value =>
    graph.once(key, () =>
      builder.fed('float32', ['coupled', 'coupled'], (pass) => {
        const size = coupledRows(pass);
        const data = new Float32Array(size ** 2).map((_, at) =>
          Number(holds(Math.floor(at / size), at % size)),
        );
        return { data, dims: [size, size] };
      }),
    );
  const coupled = builder.fedIntegers('coupled rows', 1, (pass) => [coupledRows(pass)]);
  const byHead = (rows: Value): Value => graph.transpose(graph.slice(rows, 0, 0, coupled), 1, 0, 2);
  const square = graph.op('Mul', [
    byHead(strength),
    graph.slice(graph.slice(overlap, 1, 0, coupled), 2, 0, coupled),
  ]);
  let inverse = pattern('identity', (row, column) => row === column);
  for (let level = 0; 1 << level < MAX_ROWS; level++) {
    const corners = pattern(
      `corners ${level}`,
      (row, column) => row > column && (row ^ column) >> level === 1,
    );
    const coupling = graph.op('MatMul', [graph.op('Mul', [square, corners]), inverse]);
    inverse = graph.op('Sub', [inverse, graph.op('MatMul', [inverse, coupling])]);
  }
  const solved = graph.transpose(graph.op('MatMul', [inverse, byHead(uncoupled)]), 1, 0, 2);
  return graph.concat([solved, graph.slice(uncoupled, 0, coupled)], 0);
}
