import { gainOf, shiftOf } from '../checkpoint/parameters';
import type { Weights } from '../checkpoint/weights';
import type { Architecture, Norm, Projection } from '../families/architecture';
import type { ForwardPass, KVBuffer } from '../kv-cache/kv-store';
import type { Feed } from '../runtime/session';
import { Graph, type Dims, type ElementType, type Value } from './builder';
import { projectionHookPoints, type HookPoint, type Hooks, type ProbePoint } from './hook-points';
import type { Matrices } from './matrices';
import type { Exposed } from './probed-output';

/** What the decoder's graph is built from. */
export interface DecoderParts {
  architecture: Architecture;
  weights: Weights;
  matrices: Matrices;
}

/** The decoder's graph in the making, with what it asks of each forward pass and of the KV cache. */
export class DecoderBuilder {
  readonly graph = new Graph();
  readonly weights: Weights;
  readonly buffers: KVBuffer[] = [];
  readonly feeders = new Map<Value, (pass: ForwardPass) => Feed>();
  readonly exposed = new Map<ProbePoint, Exposed>();
  private readonly shared = new Map<unknown, unknown>();
  private readonly hooked = new Map<HookPoint, Value>();
  private readonly projectionPoints: ReadonlyMap<Projection, HookPoint>;

  /** `readBuffer` gives the slots of a KV buffer that a pass may see, as [past, sequences × width]. */
  constructor(
    private readonly parts: DecoderParts,
    private readonly hooks: Hooks,
    private readonly readBuffer: (graph: Graph, buffer: KVBuffer) => Value,
  ) {
    this.weights = parts.weights;
    this.projectionPoints = projectionHookPoints(parts.architecture);
  }

  get isHooked(): boolean {
    return this.hooks.isHooked;
  }

  /** Lets a probe of the hooked graph read a value. `size` is its number of elements, or that for each row. */
  expose(point: ProbePoint, value: Value, size: number | Exposed['size']): void {
    this.exposed.set(point, {
      value,
      size: typeof size === 'number' ? ({ rows }) => rows.length * size : size,
    });
  }

  /** Passes a value through a hook point: the edits for that point are applied, and the result can be captured. */
  hook(point: HookPoint, output: Value, input = output): Value {
    const edits = this.hooks.edits.filter(({ at }) => at === point);
    const edited = edits.reduce((value, edit) => edit.apply(this.graph, value, input), output);
    this.hooked.set(point, edited);
    return edited;
  }

  /** The captured values side by side, once all the blocks are built. */
  captured(): Value {
    return this.graph.concat(this.hooks.capture.map((point) => this.hooked.get(point)!));
  }

  /** What all layers that give the same key have in common. */
  once<Result>(key: unknown, make: () => Result): Result {
    if (!this.shared.has(key)) this.shared.set(key, make());
    return this.shared.get(key) as Result;
  }

  /** An input that is worked out from each pass. */
  fed(type: ElementType, dims: Dims, feeder: (pass: ForwardPass) => Feed): Value {
    const name = this.graph.input(`pass_${this.feeders.size}`, type, dims);
    this.feeders.set(name, feeder);
    return name;
  }

  kvBuffer(width: number): { past: Value; add: (rows: Value) => void } {
    const buffer: KVBuffer = { name: `kv_${this.buffers.length}`, width };
    this.buffers.push(buffer);
    return { past: this.readBuffer(this.graph, buffer), add: (rows) => void (buffer.added = rows) };
  }

  project(input: Value, projection: Projection): Value {
    const point = this.projectionPoints.get(projection);
    // A LoRA would otherwise skip it in silence.
    if (!point) throw new Error(`${projection.name} has no hook point. Add it to namedProjections.`);
    return this.hook(point, this.parts.matrices.project(this.graph, input, projection), input);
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
