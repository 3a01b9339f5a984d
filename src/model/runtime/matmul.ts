// Products of matrices that change from call to call, as those in training do.
import { Graph } from '../graph/builder';
import { openSession, type SessionOptions, type Session } from './session';

/** Row-major. A vector is one row. */
export interface Matrix {
  data: Float32Array;
  dims: readonly [rows: number, columns: number];
}

export type Tensors = Record<string, Matrix>;

export interface MatMul {
  /** a b */
  times(a: Matrix, b: Matrix): Promise<Matrix>;
  /** a bᵀ + bias: a layer whose weight is [outputs, inputs], as in PyTorch. */
  linear(a: Matrix, b: Matrix, bias: Matrix): Promise<Matrix>;
  /** aᵀ b: the sum over rows of their outer products. */
  outer(a: Matrix, b: Matrix): Promise<Matrix>;
  dispose(): Promise<void>;
}

export function zeros(rows: number, columns: number): Matrix {
  return { data: new Float32Array(rows * columns), dims: [rows, columns] };
}

export function rowOf({ data, dims: [, columns] }: Matrix, row: number): Float32Array {
  return data.subarray(row * columns, (row + 1) * columns);
}

export function stack(rows: readonly Float32Array[]): Matrix {
  const matrix = zeros(rows.length, rows[0].length);
  rows.forEach((row, index) => matrix.data.set(row, index * row.length));
  return matrix;
}

/** Adds in place, and returns `into`. */
export function add(into: Matrix, { data }: Matrix, factor = 1): Matrix {
  const sums = into.data;
  for (let at = 0; at < sums.length; at++) sums[at] += factor * data[at];
  return into;
}

export async function openMatMul(sessionOptions: SessionOptions): Promise<MatMul> {
  const open = (attributes: Record<string, number>, names = ['a', 'b']): Promise<Session> => {
    const graph = new Graph();
    const inputs = names.map((name) => graph.input(name, 'float32', [`${name}Rows`, `${name}Columns`]));
    graph.output('product', graph.op('Gemm', inputs, attributes));
    return openSession(graph, sessionOptions);
  };
  const sessions = [await open({}), await open({ transB: 1 }, ['a', 'b', 'bias']), await open({ transA: 1 })];
  const run = async (session: Session, feeds: Tensors): Promise<Matrix> => {
    const { data, dims } = (await session.run(feeds)).product;
    return { data: data as Float32Array, dims: [dims[0], dims[1]] };
  };
  return {
    times: (a, b) => run(sessions[0], { a, b }),
    linear: (a, b, bias) => run(sessions[1], { a, b, bias }),
    outer: (a, b) => run(sessions[2], { a, b }),
    dispose: async () => void (await Promise.all(sessions.map((session) => session.release()))),
  };
}
