// Large matrix products, on ONNX Runtime's CPU kernels.
import { setImmediate } from 'node:timers/promises';
import { Graph } from '../graph/builder';
import { openSession, threadsFor, type Feed, type Feeds, type Outputs, type Session } from './session';

/** Row after row. */
export interface DenseMatrix {
  data: Float32Array;
  rows: number;
  columns: number;
}

export interface Neighbours {
  /** [points, count], the nearest first. */
  indices: Int32Array;
  /** Squared. */
  distances: Float32Array;
}

export interface Algebra {
  readonly signal?: AbortSignal;
  /** A Bᵀ: every row of one with every row of the other. */
  dots(a: DenseMatrix, b: DenseMatrix): Promise<DenseMatrix>;
  /** AᵀA */
  gram(a: DenseMatrix): Promise<DenseMatrix>;
  nearest(points: DenseMatrix, candidates: DenseMatrix, count: number): Promise<Neighbours>;
}

/** A search holds at most this many pairs at once. */
const MOST_PAIRS = 1 << 21;

export function pickRows({ data, columns }: DenseMatrix, rows: readonly number[]): DenseMatrix {
  const picked = new Float32Array(rows.length * columns);
  rows.forEach((row, index) =>
    picked.set(data.subarray(row * columns, (row + 1) * columns), index * columns),
  );
  return { data: picked, rows: rows.length, columns };
}

const GRAPHS = {
  dots(graph: Graph): void {
    const [a, b] = ['a', 'b'].map((name) => graph.input(name, 'float32', [name + 'Rows', 'columns']));
    graph.output('product', graph.op('Gemm', [a, b], { transB: 1 }));
  },
  gram(graph: Graph): void {
    const a = graph.input('a', 'float32', ['rows', 'columns']);
    graph.output('product', graph.op('Gemm', [a, a], { transA: 1 }));
  },
  // ‖a − b‖² = ‖a‖² − (2 a·b − ‖b‖²), and only the bracket decides which b is nearest.
  nearest(graph: Graph): void {
    const [a, b] = ['a', 'b'].map((name) => graph.input(name, 'float32', [name + 'Rows', 'columns']));
    const [own, others] = [1, 0].map((keepdims) =>
      graph.op('ReduceSumSquare', [keepdims ? a : b, graph.integers(1)], { keepdims }),
    );
    const nearness = graph.op('Gemm', [a, b, graph.op('Neg', [others])], { transB: 1, alpha: { float: 2 } });
    const [best, indices] = graph.ops(2, 'TopK', [nearness, graph.input('count', 'int64', [1])]);
    graph.output('distances', graph.op('Relu', [graph.op('Sub', [own, best])]));
    graph.output('indices', graph.cast(indices, 'int32'), 'int32');
  },
};

type Run = (name: keyof typeof GRAPHS, feeds: Feeds) => Promise<Outputs>;

function feedOf({ data, rows, columns }: DenseMatrix): Feed {
  return { data, dims: [rows, columns] };
}

function productOf({ product: { data, dims } }: Outputs): DenseMatrix {
  return { data: data as Float32Array, rows: dims[0], columns: dims[1] };
}

async function nearest(
  run: Run,
  points: DenseMatrix,
  candidates: DenseMatrix,
  count: number,
): Promise<Neighbours> {
  const { rows, columns } = points;
  const found = { indices: new Int32Array(rows * count), distances: new Float32Array(rows * count) };
  const fixed = { b: feedOf(candidates), count: { data: BigInt64Array.of(BigInt(count)), dims: [1] } };
  const step = Math.ceil(MOST_PAIRS / candidates.rows);
  for (let first = 0; first < rows; first += step) {
    const data = points.data.subarray(first * columns, (first + step) * columns);
    const { indices, distances } = await run('nearest', {
      a: { data, dims: [data.length / columns, columns] },
      ...fixed,
    });
    found.indices.set(indices.data as Int32Array, first * count);
    found.distances.set(distances.data as Float32Array, first * count);
  }
  return found;
}

/** The algebra lasts until `work` ends. After an abort, its next product throws the signal's reason. */
export async function withAlgebra<Result>(
  signal: AbortSignal | undefined,
  work: (algebra: Algebra) => Promise<Result>,
): Promise<Result> {
  const sessions = new Map<string, Promise<Session>>();
  const run: Run = async (name, feeds) => {
    // Lets a request to stop arrive, and the runtime's outputs be freed.
    await setImmediate();
    signal?.throwIfAborted();
    if (!sessions.has(name)) {
      const graph = new Graph();
      GRAPHS[name](graph);
      sessions.set(name, openSession(graph, { provider: 'cpu', threads: threadsFor(Infinity) }));
    }
    return (await sessions.get(name)!).run(feeds);
  };
  try {
    return await work({
      signal,
      dots: async (a, b) => productOf(await run('dots', { a: feedOf(a), b: feedOf(b) })),
      gram: async (a) => productOf(await run('gram', { a: feedOf(a) })),
      nearest: (points, candidates, count) => nearest(run, points, candidates, count),
    });
  } finally {
    await Promise.allSettled([...sessions.values()].map(async (session) => (await session).release()));
  }
}
