// Rows that are dealt out to a mixture's experts, and the operators that suit them.
//
// As it loads a graph, the runtime compares every tensor whose rank it knows with all that came before. For thousands of
// experts that takes many minutes. So a share of dealt rows has an unknown rank, and so has all that is made from it.
import type { Provider } from '../runtime/session';
import type { Graph, Value } from './builder';

interface Deal {
  /** Cuts a tensor along its first axis into one share for each expert. */
  cut(rows: Value): Value[];
  provider: Provider;
}

interface Share {
  whole: Value;
  index: number;
  deal: Deal;
}

const sharesOf = new WeakMap<Graph, Map<Value, Share>>();

export function dealRows(graph: Graph, whole: Value, deal: Deal): Value[] {
  const known = sharesOf.get(graph) ?? new Map<Value, Share>();
  sharesOf.set(graph, known);
  return graph.once(`shares ${whole}`, () => {
    const shares = deal.cut(whole);
    shares.forEach((share, index) => known.set(share, { whole, index, deal }));
    return shares;
  });
}

/** What `build` makes of each row of `input`. It is built once for all the matrices, and experts, that read those rows. */
export function rowWise(graph: Graph, key: string, input: Value, build: (rows: Value) => Value): Value {
  const share = sharesOf.get(graph)?.get(input);
  if (!share) return graph.once(`${key} ${input}`, () => build(input));
  return dealRows(graph, rowWise(graph, key, share.whole, build), share.deal)[share.index];
}

/** `input` times the transpose of a constant `matrix`, plus `added`. Gemm would give its result a rank. */
export function timesTransposed(graph: Graph, input: Value, matrix: Value, added?: Value): Value {
  const share = sharesOf.get(graph)?.get(input);
  if (!share) return graph.op('Gemm', [input, matrix, ...(added ? [added] : [])], { transB: 1 });
  // Thousands of transposes are slow to load too, but WebGPU lacks the fused operator.
  const product =
    share.deal.provider === 'webgpu'
      ? graph.op('MatMul', [input, graph.transpose(matrix, 1, 0)])
      : graph.op('com.microsoft.FusedMatMul', [input, matrix], { transB: 1 });
  return added ? graph.op('Add', [product, added]) : product;
}
