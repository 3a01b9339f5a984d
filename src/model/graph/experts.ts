// A mixture of experts. Each pair of a row and an expert that it chose is sorted to that expert, whose products are
// ordinary ones. So they hold for every precision, and an expert that no row chose has nothing to multiply.
import type { DenseMlp, Experts, Norm, Projection } from '../families/architecture';
import type { Graph, Value } from './builder';
import { dealRows } from './dealt-rows';
import type { DecoderBuilder } from './decoder-builder';
import { activateMlp, runMlp } from './mlp';

/** WebGPU joins more tensors than this in several dispatches, and fails if those of one are all empty. */
const MAX_JOINED = 7;

/** `input` is the `stream` after the sublayer's norm. Both are [rows, hidden], as the result is. */
export function runExperts(
  builder: DecoderBuilder,
  { stream, input }: { stream: Value; input: Value },
  mixture: Experts,
  block: number,
): Value {
  const { graph } = builder;
  const { router, chosen, shared } = mixture;
  const hidden = router.logits.inputs;
  const through = (norm: Norm | undefined): Value => (norm ? builder.norm(stream, norm) : input);
  const { ids, weights } = route(builder, through(router.norm), mixture);
  const point = `blocks.${block}.router` as const;
  builder.expose(point, builder.hook(point, graph.concat([ids, weights])), 2 * chosen);

  const outputs = graph.reshape(runChosen(builder, input, ids, mixture), -1, chosen, hidden);
  const shares = graph.op('Mul', [outputs, graph.reshape(weights, 0, chosen, 1)]);
  builder.expose(`blocks.${block}.mlp.experts`, shares, chosen * hidden);
  const routed = builder.norm(graph.sum(shares, 1, false), mixture.after);
  if (!shared) return routed;

  const read = through(shared.before);
  const own = builder.norm(runMlp(builder, read, shared.part), shared.after);
  const gate = shared.gate && graph.op('Sigmoid', [builder.project(read, shared.gate)]);
  return graph.op('Add', [routed, gate ? graph.op('Mul', [own, gate]) : own]);
}

/** Both are [rows, chosen], in floats, with the likeliest expert first. */
function route(
  builder: DecoderBuilder,
  input: Value,
  { router, chosen, normalise, expertScales, experts }: Experts,
): { ids: Value; weights: Value } {
  const { graph, weights: stored } = builder;
  const softmax = (logits: Value): Value => graph.op('Softmax', [logits], { axis: -1 });
  const logits = builder.project(input, router.logits);
  const [top, ids] = graph.ops(2, 'TopK', [logits, graph.integers(chosen)], { axis: -1 });
  const lookUp = (table: ArrayLike<number>): Value => graph.op('Gather', [graph.floats(table), ids]);
  const weights = normalise ? softmax(top) : graph.op('GatherElements', [softmax(logits), ids], { axis: 1 });
  const scales = expertScales && lookUp(stored.floats(stored.find(expertScales, [experts.length])));
  return { ids: lookUp([...experts.keys()]), weights: scales ? graph.op('Mul', [weights, scales]) : weights };
}

/** [rows × chosen, hidden]: each row's output from each expert that it chose. */
function runChosen(builder: DecoderBuilder, input: Value, ids: Value, { experts, chosen }: Experts): Value {
  const { graph } = builder;
  const pairs = builder.fedIntegers(`pairs ${chosen}`, 1, ({ rows }) => [rows.length * chosen]);
  const sortingOrder = (keys: Value): Value =>
    graph.ops(2, 'TopK', [keys, pairs], { axis: 0, largest: 0 })[1];
  const numbers = (key: string, type: 'int32' | 'float32', divisor: number): Value =>
    graph.once(`${key} ${chosen}`, () =>
      builder.fed(type, [`pairs_${chosen}`], ({ rows }) => {
        const list = Array.from({ length: rows.length * chosen }, (_, pair) => Math.floor(pair / divisor));
        return {
          data: type === 'int32' ? Int32Array.from(list) : Float32Array.from(list),
          dims: [list.length],
        };
      }),
    );
  const order = sortingOrder(graph.reshape(ids, -1));
  const cut = cutterOf(builder, ids, experts.length);
  // An axis that is known only once a pass runs hides the rank.
  const axis = builder.fedIntegers('first axis', 1, () => [0]);
  const unranked = (rows: Value): Value =>
    graph.op('Squeeze', [graph.op('Unsqueeze', [rows, graph.integers(0)]), axis]);
  const deal = (rows: Value): Value[] =>
    dealRows(graph, rows, { cut: (whole) => cut(unranked(whole)), provider: builder.provider });
  const project = (dealt: readonly Value[], pick: (expert: DenseMlp) => Projection): Value => {
    const parts = experts.map((expert, index) => builder.project(dealt[index], pick(expert)));
    return builder.provider === 'webgpu' ? joinInGroups(graph, parts) : graph.concat(parts, 0);
  };

  const dealt = deal(
    graph.op('Gather', [input, graph.op('Gather', [numbers('rows', 'int32', chosen), order])]),
  );
  const gated =
    typeof experts[0].gate === 'object' ? project(dealt, ({ gate }) => gate as Projection) : undefined;
  const inner = activateMlp(
    graph,
    experts[0],
    project(dealt, ({ up }) => up),
    gated,
  );
  const places = sortingOrder(graph.op('Gather', [numbers('places', 'float32', 1), order]));
  return graph.op('Gather', [project(deal(inner), ({ down }) => down), places]);
}

/** Gives a function that cuts the sorted pairs into those of each expert. */
function cutterOf(
  { graph, provider }: DecoderBuilder,
  ids: Value,
  experts: number,
): (pairs: Value) => Value[] {
  const countWhere = (relation: 'Equal' | 'Less', length: number): Value => {
    const holds = graph.op(relation, [
      graph.reshape(ids, -1, 1),
      graph.floats(Array.from({ length }, (_, id) => id)),
    ]);
    return graph.cast(graph.sum(graph.cast(holds, 'float32'), 0, false), 'int64');
  };
  if (provider !== 'webgpu') {
    const counts = countWhere('Equal', experts);
    return (pairs) => graph.ops(experts, 'Split', [pairs, counts], { axis: 0 });
  }
  // WebGPU's Split fails with more than a few results that are not empty.
  const bounds = graph.split(countWhere('Less', experts + 1), ...new Array<number>(experts + 1).fill(1));
  return (pairs) => bounds.slice(1).map((end, expert) => graph.slice(pairs, 0, bounds[expert], end));
}

function joinInGroups(graph: Graph, parts: readonly Value[]): Value {
  if (parts.length <= MAX_JOINED) return graph.concat(parts, 0);
  const groups = Array.from({ length: Math.ceil(parts.length / MAX_JOINED) }, (_, group) =>
    graph.concat(parts.slice(group * MAX_JOINED, (group + 1) * MAX_JOINED), 0),
  );
  return joinInGroups(graph, groups);
}
