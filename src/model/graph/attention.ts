import type { Attention, Norm } from '../families/architecture';
import { softCap } from './activations';
import { mixValues, scoreKeys } from './attention-products';
import type { Value } from './builder';
import type { DecoderBuilder } from './decoder-builder';
import { rotateHeads } from './rotary-embedding';
import { attentionMask } from './tree-mask';

/** [rows, hidden] to [rows, heads × headSize], before the output projection. */
export function attend(builder: DecoderBuilder, input: Value, attention: Attention, block: number): Value {
  const { graph } = builder;
  const { heads, keyValueHeads, headSize, rotary, inputs, scale } = attention;
  const { query, key, value, gate } = projectHeads(builder, input, attention);
  const normed = (rows: Value, norm: Norm | undefined): Value =>
    norm ? graph.reshape(builder.norm(graph.reshape(rows, 0, -1, norm.size), norm), 0, -1) : rows;

  const owner = 'sharedWith' in inputs ? inputs.sharedWith : block;
  const [keys, values] = graph.once(`keys and values ${owner}`, () =>
    [
      rotateHeads(builder, normed(key!, attention.keyNorm), rotary, keyValueHeads),
      normed(value!, attention.valueNorm),
    ].map((rows) => {
      const buffer = builder.kvBuffer(keyValueHeads * headSize, { type: builder.keyValueType, headSize });
      buffer.add(rows);
      return buffer;
    }),
  );
  const queries = rotateHeads(builder, normed(query, attention.queryNorm), rotary, heads);
  const scores = softCap(graph, scoreKeys(builder, queries, keys, attention, scale), attention.softCap);
  const pattern = softmaxOf(builder, graph.op('Add', [scores, attentionMask(builder, attention)]), attention);
  const joined = mixValues(builder, pattern, values, attention);

  const site = `blocks.${block}.attn` as const;
  builder.expose(`${site}.pattern`, pattern, ({ rows, past }) => heads * rows.length * (past + rows.length));
  if (builder.isHooked) {
    builder.expose(`${site}.cached_v`, values.past(), ({ past }) => past * keyValueHeads * headSize);
    builder.expose(`${site}.v`, values.own(), keyValueHeads * headSize);
  }
  if (!gate) return joined;
  const open = graph.op('Sigmoid', [gate]);
  builder.expose(`${site}.gate`, open, heads * headSize);
  return graph.op('Mul', [joined, open]);
}

/** Each is [rows, its heads × headSize]. A block that shares another's keys and values has none. */
function projectHeads(
  builder: DecoderBuilder,
  input: Value,
  { inputs, heads, keyValueHeads, headSize, gated }: Attention,
): { query: Value; key?: Value; value?: Value; gate?: Value } {
  const { graph } = builder;
  const splitEachHead = (rows: Value, parts: number): Value[] =>
    graph
      .split(graph.reshape(rows, 0, heads, -1), ...new Array<number>(parts).fill(headSize))
      .map((part) => graph.reshape(part, 0, -1));
  if ('fused' in inputs) {
    const all = builder.project(input, inputs.fused);
    const [query, key, value] = inputs.perHead
      ? splitEachHead(all, 3)
      : graph.split(all, ...[heads, keyValueHeads, keyValueHeads].map((count) => count * headSize));
    return { query, key, value };
  }
  const own = 'sharedWith' in inputs ? [] : [inputs.key, ...(inputs.value ? [inputs.value] : [])];
  const [asked, key, value = key] = builder.projectAll(input, [inputs.query, ...own]);
  const [query, gate] = gated ? splitEachHead(asked, 2) : [asked];
  return { query, gate, key, value };
}

/** A sink is one more column, which is dropped after the softmax, so a head's pattern sums to less than 1. */
function softmaxOf(
  builder: DecoderBuilder,
  scores: Value,
  { sinks, heads, keyValueHeads }: Attention,
): Value {
  const { graph, weights } = builder;
  if (!sinks) return graph.op('Softmax', [scores], { axis: -1 });
  const logits = weights.floats(weights.find(sinks, [heads]));
  const group = heads / keyValueHeads;
  const column = builder.fed(
    'float32',
    [`sinks_${keyValueHeads}`, group, 'queries', 1],
    ({ rows, sequences }) => {
      const queries = rows.length / sequences;
      const data = new Float32Array(rows.length * heads).map(
        (_, at) => logits[Math.floor(at / queries) % heads],
      );
      return { data, dims: [sequences * keyValueHeads, group, queries, 1] };
    },
  );
  return graph.slice(graph.op('Softmax', [graph.concat([scores, column])], { axis: -1 }), -1, 0, -1);
}
