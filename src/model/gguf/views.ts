// A tensor of a GGUF file, as Transformers would have it.
import type { BlockRows } from '../checkpoint/block-quantised';
import { floatsOf, type FileReader, type StoredTensor, type TensorView } from '../checkpoint/weights';
import type { GgufTensor } from './parse';
import { blockFormatOf, dequantiseBlocks, unpackBlocks } from './unpack';

/** Where the file has each part of an axis. The parts are `size` long, and `source` counts in parts. */
export interface Order {
  size: number;
  source(part: number): number;
}

/** What llama.cpp's converter did to a tensor, in the direction that undoes it. */
export interface Rearrangement {
  rows?: Order;
  columns?: Order;
  value?: (stored: number) => number;
}

/** A stretch of the first axis. */
export function tensorSlice(tensor: GgufTensor, first: number, count: number): GgufTensor {
  const each = tensor.bytes / tensor.shape[0];
  const shape = [count, ...tensor.shape.slice(1)];
  return { ...tensor, shape, offset: tensor.offset + first * each, bytes: count * each };
}

/** The tensor's rows must be whole blocks of its type. */
export function storedTensor(tensor: GgufTensor, { rows, columns, value }: Rearrangement = {}): StoredTensor {
  const { type, ...place } = tensor;
  const stored = { ...place, dtype: type.name };
  const format = blockFormatOf(type);
  if (!format && !rows && !columns && !value) return stored;

  const width = tensor.shape.slice(1).reduce((product, length) => product * length, 1);
  const view: TensorView = {
    floats(file, first, count) {
      const bytes = readRows(file, tensor, first, count, rows);
      const read = format ? dequantiseBlocks(unpackBlocks(type, bytes)) : floatsOf(type.name, bytes);
      const floats = columns ? reordered(read, width, columns) : read;
      return value ? floats.map(value) : floats;
    },
  };
  if (format && !value && (columns?.size ?? 0) % format.block === 0) {
    const unpacked = (file: FileReader, first: number, count: number): BlockRows => {
      const blocks = unpackBlocks(type, readRows(file, tensor, first, count, rows));
      return columns ? reorderedBlocks(blocks, width, format.block, columns) : blocks;
    };
    view.blocks = { format, rows: unpacked };
  }
  return { ...stored, view };
}

/** For GPT-2, whose matrices Transformers keeps as [inputs, outputs]. The blocks cannot turn, and stay as they lie. */
export function transposedTensor(tensor: GgufTensor): StoredTensor {
  const stored = storedTensor(tensor);
  const [outputs, inputs] = tensor.shape;
  const floats: TensorView['floats'] = (file, first, count) => {
    const [all, result] = [file.floats(stored), new Float32Array(count * outputs)];
    for (let output = 0; output < outputs; output++) {
      for (let row = 0; row < count; row++)
        result[row * outputs + output] = all[output * inputs + first + row];
    }
    return result;
  };
  return { ...stored, shape: [inputs, outputs], view: { floats, blocks: stored.view?.blocks } };
}

function readRows(
  file: FileReader,
  tensor: GgufTensor,
  first: number,
  count: number,
  order?: Order,
): Uint8Array<ArrayBuffer> {
  if (!order) return file.bytes(tensorSlice(tensor, first, count));
  const each = tensor.bytes / tensor.shape[0];
  const bytes = new Uint8Array(count * each);
  for (let row = first; row < first + count;) {
    const within = row % order.size;
    const length = Math.min(order.size - within, first + count - row);
    const source = order.source((row - within) / order.size) * order.size + within;
    bytes.set(file.bytes(tensorSlice(tensor, source, length)), (row - first) * each);
    row += length;
  }
  return bytes;
}

function reordered<Values extends Float32Array | Int8Array>(
  values: Values,
  width: number,
  order: Order,
): Values {
  const result = values.slice() as Values;
  for (let row = 0; row < values.length; row += width) {
    for (let part = 0; part < width / order.size; part++) {
      const from = row + order.source(part) * order.size;
      result.set(values.subarray(from, from + order.size), row + part * order.size);
    }
  }
  return result;
}

function reorderedBlocks(
  { codes, scales, offsets }: BlockRows,
  width: number,
  block: number,
  order: Order,
): BlockRows {
  const byBlock = (values: Float32Array): Float32Array =>
    reordered(values, width / block, { ...order, size: order.size / block });
  return {
    codes: reordered(codes, width, order),
    scales: byBlock(scales),
    offsets: offsets && byBlock(offsets),
  };
}
