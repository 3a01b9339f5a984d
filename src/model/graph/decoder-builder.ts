import type { Precision } from '../../common/settings';
import { gainOf, shiftOf } from '../checkpoint/parameters';
import type { Weights } from '../checkpoint/weights';
import type { Architecture, Norm, Projection } from '../families/architecture';
import type { ForwardPass, KVBuffer, KVStore, KVType } from '../kv-cache/kv-store';
import type { Feed, Provider } from '../runtime/session';
import { Graph, type Dims, type ElementType, type Value } from './builder';
import { projectionHookPoints, type HookPoint, type Hooks, type ProbePoint } from './hook-points';
import type { Matrices } from './matrices';
import type { Exposed } from './probed-output';

/** What the decoder's graph is built from. */
export interface DecoderParts {
  architecture: Architecture;
  precision: Precision;
  weights: Weights;
  matrices: Matrices;
}

/** A KV buffer as the blocks use it, in float32 whatever it is stored as. */
export interface CachedRows {
  /** The slots that a pass may see, shaped as the store feeds them. */
  past(): Value;
  add(rows: Value): void;
  /** The added rows. */
  own(): Value;
  /** Both, for a pass of one sequence. */
  joined(): Value;
}

/** The decoder's graph in the making, with what it asks of each forward pass and of the KV cache. */
export class DecoderBuilder {
  readonly graph: Graph;
  readonly weights: Weights;
  readonly buffers: KVBuffer[] = [];
  readonly feeders = new Map<Value, (pass: ForwardPass) => Feed>();
  readonly exposed = new Map<ProbePoint, Exposed>();
  private readonly hooked = new Map<HookPoint, Value>();
  /** The terms of each sum in the stream that no norm has taken over. */
  private readonly sums = new Map<Value, Value[]>();
  /** A mixture's graph loads much faster if few of its tensors have a known rank: see dealt-rows.ts. */
  private readonly hidesRanks: boolean;
  private readonly projectionPoints: ReadonlyMap<Projection, HookPoint>;

  constructor(
    private readonly parts: DecoderParts,
    private readonly hooks: Hooks,
    private readonly store: Pick<KVStore, 'read' | 'isOnDevice'>,
    readonly provider: Provider,
  ) {
    this.hidesRanks = parts.architecture.blocks.some(
      ({ feedForward }) => feedForward.part.kind === 'experts',
    );
    this.graph = new Graph(
      this.hidesRanks
        ? (shape) => this.fedIntegers(`shape ${shape.join()}`, shape.length, () => shape)
        : undefined,
    );
    this.weights = parts.weights;
    this.projectionPoints = projectionHookPoints(parts.architecture);
  }

  get isHooked(): boolean {
    return this.hooks.isHooked;
  }

  get isCacheOnDevice(): boolean {
    return this.store.isOnDevice;
  }

  get keyValueType(): KVType {
    return this.parts.precision === 'fp16' ? 'float16' : 'float32';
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

  /** An input that is worked out from each pass. */
  fed(type: ElementType, dims: Dims, feeder: (pass: ForwardPass) => Feed): Value {
    const name = this.graph.input(`pass_${this.feeders.size}`, type, dims);
    this.feeders.set(name, feeder);
    return name;
  }

  /** Lengths or a shape, worked out from each pass. All that give the same key share one input. */
  fedIntegers(key: string, count: number, feeder: (pass: ForwardPass) => number[]): Value {
    return this.graph.once(key, () =>
      this.fed('int64', [this.hidesRanks ? key : count], (pass) => ({
        data: BigInt64Array.from(feeder(pass), BigInt),
        dims: [count],
      })),
    );
  }

  kvBuffer(
    width: number,
    { type = 'float32', headSize }: Partial<Pick<KVBuffer, 'type' | 'headSize'>> = {},
  ): CachedRows {
    const { graph } = this;
    const buffer: KVBuffer = { name: `kv_${this.buffers.length}`, width, type, headSize };
    this.buffers.push(buffer);
    const cast = (value: Value, to: KVType): Value => (type === 'float32' ? value : graph.cast(value, to));
    const stored = this.store.read(graph, buffer);
    const past = cast(stored, 'float32');
    const made: Partial<Record<'own' | 'joined', Value>> = {};
    return {
      past: () => past,
      add: (rows) => void (buffer.added = cast((made.own = rows), type)),
      own: () => made.own!,
      joined: () =>
        (made.joined ??= cast((buffer.joined = graph.concat([stored, buffer.added!], 0)), 'float32')),
    };
  }

  /** A projection that is in no block, and so has no hook point. */
  multiply(input: Value, projection: Projection): Value {
    return this.parts.matrices.project(this.graph, input, projection, this.provider);
  }

  project(input: Value, projection: Projection): Value {
    return this.projectAll(input, [projection])[0];
  }

  /** Several projections of one input, in one product where their matrices allow it. */
  projectAll(input: Value, projections: readonly Projection[]): Value[] {
    const outputs = this.parts.matrices.projectAll(this.graph, input, projections, this.provider);
    return projections.map((projection, index) => {
      const point = this.projectionPoints.get(projection);
      // A LoRA would otherwise skip it in silence.
      if (!point) throw new Error(`${projection.name} has no hook point. Add it to namedProjections.`);
      return this.hook(point, outputs[index], input);
    });
  }

  /** Adds to the stream. The first norm of the sum makes it in the same operator. */
  add(stream: Value, write: Value): Value {
    const sum = this.graph.op('Add', [stream, write]);
    this.sums.set(sum, [stream, write]);
    return sum;
  }

  /** Along the last axis. Without a norm, the input as it is. */
  norm(input: Value, norm: Norm | undefined): Value {
    if (!norm) return input;
    const { graph, weights } = this;
    const shift = shiftOf(weights, norm);
    const parameters = [gainOf(weights, norm), ...(shift ? [shift] : [])].map((values) =>
      graph.floats(values),
    );
    const [type, epsilon] = [
      shift ? 'LayerNormalization' : 'SimplifiedLayerNormalization',
      { float: norm.epsilon },
    ];
    const terms = this.sums.get(input);
    // The CPU's fused LayerNorm loses digits where the mean is large.
    if (!terms || (shift && this.provider === 'cpu'))
      return graph.op(type, [input, ...parameters], { axis: -1, epsilon });
    this.sums.delete(input);
    return graph.replace(input, `com.microsoft.Skip${type}`, [...terms, ...parameters], ['', '', input], {
      epsilon,
    });
  }
}
