import type { Pass } from '../cache/pass';
import type { Norm, Projection } from '../families/architecture';
import type { Feed } from '../runtime/session';
import { gainOf, shiftOf } from '../weights/parameters';
import type { Weights } from '../weights/weights';
import { Graph, type Dims, type ElementType, type Value } from './builder';
import type { Matrices } from './matrices';

/** Something that the cache holds for each token, such as one layer's keys. */
export interface Pool {
  name: string;
  width: number;
  /** [rows, width]: this pass's share. */
  added?: Value;
}

/** The blocks' graph in the making, with what it asks of each pass and of the cache. */
export class Scope {
  readonly graph = new Graph();
  readonly pools: Pool[] = [];
  readonly feeders = new Map<Value, (pass: Pass) => Feed>();
  private readonly shared = new Map<unknown, unknown>();

  /** `readPool` gives the slots of a pool that a pass may see, as [past, lanes × width]. */
  constructor(
    readonly weights: Weights,
    private readonly matrices: Matrices,
    private readonly readPool: (graph: Graph, pool: Pool) => Value,
  ) {}

  /** What all layers that give the same key have in common. */
  once<Result>(key: unknown, make: () => Result): Result {
    if (!this.shared.has(key)) this.shared.set(key, make());
    return this.shared.get(key) as Result;
  }

  /** An input that is worked out from each pass. */
  fed(type: ElementType, dims: Dims, feeder: (pass: Pass) => Feed): Value {
    const name = this.graph.input(`pass_${this.feeders.size}`, type, dims);
    this.feeders.set(name, feeder);
    return name;
  }

  pool(width: number): { past: Value; add: (rows: Value) => void } {
    const pool: Pool = { name: `pool_${this.pools.length}`, width };
    this.pools.push(pool);
    return { past: this.readPool(this.graph, pool), add: (rows) => void (pool.added = rows) };
  }

  project(input: Value, projection: Projection): Value {
    return this.matrices.project(this.graph, input, projection);
  }

  /** Along the last axis. Without a norm, the input as it is. */
  norm(input: Value, norm: Norm | undefined): Value {
    if (!norm) return input;
    const { graph, weights } = this;
    const [gain, shift] = [graph.floats(gainOf(weights, norm)), shiftOf(weights, norm)];
    const attributes = { axis: -1, epsilon: { float: norm.epsilon } };
    return shift
      ? graph.op('LayerNormalization', [input, gain, graph.floats(shift)], attributes)
      : graph.op('SimplifiedLayerNormalization', [input, gain], attributes);
  }
}
