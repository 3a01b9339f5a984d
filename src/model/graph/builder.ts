import { dirname, relative, sep } from 'node:path';
import { create, toBinary, type MessageInitShape } from '@bufbuild/protobuf';
import {
  AttributeProto_AttributeType as AttributeType,
  ModelProtoSchema,
  TensorProto_DataLocation as DataLocation,
  TensorProto_DataType as DataType,
  type AttributeProtoSchema,
  type NodeProtoSchema,
  type TensorProtoSchema,
  type ValueInfoProtoSchema,
} from 'onnx-buf';
import { FLOAT_TYPES, type StoredTensor } from '../checkpoint/weights';

/** The name of a tensor in the graph. */
export type Value = string;
/** A name stands for a length that changes from call to call. */
export type Dims = readonly (number | string)[];
export type ElementType = 'float32' | 'float16' | 'int32' | 'int64';
/** A bare number is an integer. */
type Attributes = Record<string, number | string | readonly number[] | { float: number }>;

const TYPES = {
  float32: DataType.FLOAT,
  float16: DataType.FLOAT16,
  int32: DataType.INT32,
  int64: DataType.INT64,
  F32: DataType.FLOAT,
  F16: DataType.FLOAT16,
  BF16: DataType.BFLOAT16,
  U8: DataType.UINT8,
  I8: DataType.INT8,
};

export interface Serialised {
  bytes: Uint8Array;
  /** The folder that the graph's files are named from. */
  folder?: string;
}

/** An ONNX graph in the making. */
export class Graph {
  private readonly nodes: MessageInitShape<typeof NodeProtoSchema>[] = [];
  private readonly inputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly outputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  private readonly constants: MessageInitShape<typeof TensorProtoSchema>[] = [];
  private readonly externals = new Map<Value, StoredTensor>();
  private readonly producers = new Map<Value, number>();
  private readonly renamed = new Map<Value, string>();
  private readonly shared = new Map<unknown, unknown>();
  private count = 0;

  /** `shapeOf` gives the tensor that holds a shape for `reshape`. */
  constructor(private readonly shapeOf = (shape: number[]): Value => this.integers(...shape)) {}

  /** Builds something once for each key, such as what all layers, or all readers of one value, have in common. */
  once<Built>(key: unknown, build: () => Built): Built {
    if (!this.shared.has(key)) this.shared.set(key, build());
    return this.shared.get(key) as Built;
  }

  input(name: string, type: ElementType, dims: Dims): Value {
    const dim = dims.map((size) =>
      typeof size === 'string'
        ? { value: { case: 'dimParam' as const, value: size } }
        : { value: { case: 'dimValue' as const, value: BigInt(size) } },
    );
    const value = { elemType: TYPES[type], shape: { dim } };
    this.inputs.push({ name, type: { value: { case: 'tensorType', value } } });
    return name;
  }

  output(name: string, source: Value, type: ElementType = 'float32'): void {
    // A result takes the output's name where it can, because on a GPU an Identity may copy it.
    const isFree = this.producers.has(source) && !this.renamed.has(source);
    this.renamed.set(isFree ? source : this.op('Identity', [source]), name);
    this.outputs.push({ name, type: { value: { case: 'tensorType', value: { elemType: TYPES[type] } } } });
  }

  /** An operator of ONNX Runtime's own is named `com.microsoft.NAME`. */
  op(type: string, inputs: readonly Value[], attributes: Attributes = {}): Value {
    return this.ops(1, type, inputs, attributes)[0];
  }

  ops(results: number, type: string, inputs: readonly Value[], attributes: Attributes = {}): Value[] {
    const output = Array.from({ length: results }, () => this.fresh(type.slice(type.lastIndexOf('.') + 1)));
    this.place(this.nodes.length, type, inputs, output, attributes);
    return output;
  }

  /** Puts another operator in the place of the one that gives `value`. Its first result is new, and `later` follow. */
  replace(
    value: Value,
    type: string,
    inputs: readonly Value[],
    later: readonly Value[],
    attributes: Attributes,
  ): Value {
    const result = this.fresh('fused');
    this.place(this.producers.get(value)!, type, inputs, [result, ...later], attributes);
    return result;
  }

  floats(values: ArrayLike<number>, dims: readonly number[] = [values.length]): Value {
    return this.constant(Float32Array.from(values), 'float32', dims);
  }

  scalar(value: number): Value {
    return this.floats([value], []);
  }

  integers(...values: number[]): Value {
    return this.constant(BigInt64Array.from(values, BigInt), 'int64', [values.length]);
  }

  /** A tensor that the runtime reads from its file. One of floats is given the type `as`, or keeps its own. */
  stored(tensor: StoredTensor, as: 'float32' | 'float16' | 'itself' = 'float32'): Value {
    if (tensor.view) throw new Error(`A graph cannot point at a rearranged tensor in ${tensor.path}.`);
    const name = this.fresh('stored');
    this.externals.set(name, tensor);
    if (as === 'itself' || !FLOAT_TYPES.includes(tensor.dtype)) return name;
    return TYPES[tensor.dtype as keyof typeof TYPES] === TYPES[as] ? name : this.cast(name, as);
  }

  cast(value: Value, type: keyof typeof TYPES): Value {
    return this.op('Cast', [value], { to: TYPES[type] });
  }

  scaled(value: Value, factor = 1): Value {
    return factor === 1 ? value : this.op('Mul', [value, this.scalar(factor)]);
  }

  /** 0 keeps a length, and -1 takes what is left. */
  reshape(value: Value, ...shape: number[]): Value {
    const lengths = this.shapeOf(shape);
    return shape.includes(0) ? this.op('Reshape', [value, lengths]) : this.reshapeTo(value, lengths);
  }

  /** To a shape that keeps none of the value's lengths, so any change of shape just before it is skipped. */
  reshapeTo(value: Value, shape: Value): Value {
    const { opType, input } = this.nodes[this.producers.get(value) ?? -1] ?? {};
    const isView = opType === 'Reshape' || opType === 'Squeeze';
    return isView ? this.reshapeTo(input![0], shape) : this.op('Reshape', [value, shape]);
  }

  transpose(value: Value, ...perm: number[]): Value {
    return this.op('Transpose', [value], { perm });
  }

  /** Along the last axis. */
  split(value: Value, ...sizes: number[]): Value[] {
    return this.ops(sizes.length, 'Split', [value, this.integers(...sizes)], { axis: -1 });
  }

  /** A bound is a number, or an int64 tensor that holds one. A negative one counts from the end. */
  slice(value: Value, axis: number, start: number | Value, end: number | Value = 2 ** 30): Value {
    const bounds = [start, end, axis].map((bound) =>
      typeof bound === 'number' ? this.integers(bound) : bound,
    );
    return this.op('Slice', [value, ...bounds]);
  }

  concat(values: readonly Value[], axis = -1): Value {
    return values.length === 1 ? values[0] : this.op('Concat', values, { axis });
  }

  sum(value: Value, axis: number, keep = true): Value {
    return this.op('ReduceSum', [value, this.integers(axis)], { keepdims: Number(keep) });
  }

  serialise(): Serialised {
    const folder = commonFolder([...this.externals.values()].map(({ path }) => path));
    const externals = [...this.externals].map(([name, { path, dtype, shape, offset, bytes }]) => ({
      name,
      dataType: TYPES[dtype as keyof typeof TYPES],
      dims: shape.map(BigInt),
      dataLocation: DataLocation.EXTERNAL,
      externalData: [
        { key: 'location', value: relative(folder!, path) },
        { key: 'offset', value: String(offset) },
        { key: 'length', value: String(bytes) },
      ],
    }));
    const initializer = [...this.constants, ...externals];
    const named = (values: Value[] = []): string[] => values.map((value) => this.renamed.get(value) ?? value);
    const node = this.nodesInUse().map((one) => ({
      ...one,
      input: named(one.input),
      output: named(one.output),
    }));
    const model = create(ModelProtoSchema, {
      irVersion: 10n,
      opsetImport: [
        { domain: '', version: 21n },
        { domain: 'com.microsoft', version: 1n },
      ],
      graph: { name: 'graph', node, input: this.inputs, output: this.outputs, initializer },
    });
    return { bytes: toBinary(ModelProtoSchema, model), folder };
  }

  /** The runtime would also run an operator whose result nothing reads. */
  private nodesInUse(): MessageInitShape<typeof NodeProtoSchema>[] {
    const read = new Set(this.renamed.keys());
    const isInUse = ({ input = [], output = [] }: MessageInitShape<typeof NodeProtoSchema>): boolean => {
      if (!output.some((value) => value !== '' && read.has(value))) return false;
      for (const value of input) read.add(value);
      return true;
    };
    return this.nodes.toReversed().filter(isInUse).reverse();
  }

  private constant(data: Float32Array | BigInt64Array, type: ElementType, dims: readonly number[]): Value {
    const name = this.fresh('constant');
    const rawData = new Uint8Array(data.buffer as ArrayBuffer);
    this.constants.push({ name, dataType: TYPES[type], dims: dims.map(BigInt), rawData });
    return name;
  }

  private place(
    index: number,
    type: string,
    inputs: readonly Value[],
    output: Value[],
    attributes: Attributes,
  ): void {
    const dot = type.lastIndexOf('.');
    const attribute = Object.entries(attributes).map(([name, value]) => ({ name, ...attributeOf(value) }));
    const [domain, opType] = [type.slice(0, Math.max(0, dot)), type.slice(dot + 1)];
    this.nodes[index] = { name: output[0], opType, domain, input: [...inputs], output, attribute };
    for (const result of output) this.producers.set(result, index);
  }

  private fresh(kind: string): Value {
    return `${kind}_${this.count++}`;
  }
}

function attributeOf(value: Attributes[string]): MessageInitShape<typeof AttributeProtoSchema> {
  if (typeof value === 'number') return { type: AttributeType.INT, i: BigInt(value) };
  if (typeof value === 'string') return { type: AttributeType.STRING, s: Buffer.from(value) };
  if ('float' in value) return { type: AttributeType.FLOAT, f: value.float };
  return { type: AttributeType.INTS, ints: value.map(BigInt) };
}

function commonFolder(paths: readonly string[]): string | undefined {
  if (paths.length === 0) return undefined;
  let folder = dirname(paths[0]);
  const isOutside = (path: string): boolean => relative(folder, path).startsWith(`..${sep}`);
  while (paths.some(isOutside)) folder = dirname(folder);
  return folder;
}
