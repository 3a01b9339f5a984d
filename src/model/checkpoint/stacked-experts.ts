// The families name one matrix for each expert. A checkpoint may stack all of a block's experts in one tensor.
import { InputError } from '../../common/errors';
import type { BlockFormat, BlockRows } from './block-quantised';
import { FLOAT_TYPES, rowsOf, type FileReader, type StoredTensor, type TensorView } from './weights';

type Tensors = ReadonlyMap<string, StoredTensor>;

const STACK = /^(.*\.experts)\.(gate_up_proj|down_proj)(|_bias|_blocks)$/;
/** A header that claims more would only fill the memory with names. */
const MOST_EXPERTS = 1024;

/** Every `step`th output of a projection, from `first`. */
interface Outputs {
  first: number;
  step: number;
}

/** Adds `….experts.E.gate_proj.weight` and so on, each as [outputs, inputs], for the stacks among `tensors`. */
export function withUnstackedExperts(owner: string, tensors: Tensors): Tensors {
  const all = new Map(tensors);
  for (const [name, stack] of tensors) {
    const [, at, projection, suffix] = STACK.exec(name) ?? [];
    if (!at) continue;
    const parts = projection === 'down_proj' ? ['down_proj'] : ['gate_proj', 'up_proj'];
    // gpt-oss alone has biases. It also alternates the gate's outputs with the others, and stores floats input-major.
    const isInterleaved = tensors.has(`${at}.${projection}_bias`);
    const scales = suffix === '_blocks' ? tensors.get(`${at}.${projection}_scales`) : undefined;
    const outputs = stack.shape[isInterleaved && !suffix ? 2 : 1];
    const isWhole = suffix === '_blocks' ? isMxfp4(stack, scales) : stack.shape.length === (suffix ? 2 : 3);
    if (!isWhole || stack.shape[0] > MOST_EXPERTS || outputs % parts.length !== 0) {
      throw new InputError(
        `The weights of ${owner} hold ${JSON.stringify(name)} in a layout of experts that is not known. Get an intact copy of the model.`,
        'select-model',
      );
    }
    for (let expert = 0; expert < stack.shape[0]; expert++) {
      const own = expertOf(stack, expert);
      parts.forEach((part, first) => {
        const [count, picked] = [outputs / parts.length, { first, step: parts.length }];
        const stem = `${at}.${expert}.${part}`;
        if (scales) all.set(`${stem}.weight`, mxfp4Matrix(own, expertOf(scales, expert), picked));
        else if (suffix) all.set(`${stem}.bias`, pickedBias(own, picked));
        else if (isInterleaved) all.set(`${stem}.weight`, transposedMatrix(own, picked));
        else all.set(`${stem}.weight`, rowsOf(own, first * count, count));
      });
    }
  }
  return all;
}

function expertOf(stack: StoredTensor, expert: number): StoredTensor {
  return { ...rowsOf(stack, expert, 1), shape: stack.shape.slice(1) };
}

/** A view vouches for its type, so one that is not of floats stays without, and `Weights.find` refuses it. */
function viewOfFloats(whole: StoredTensor, shape: number[], step: number, view: TensorView): StoredTensor {
  return {
    ...whole,
    shape,
    bytes: whole.bytes / step,
    view: FLOAT_TYPES.includes(whole.dtype) ? view : undefined,
  };
}

function pickedBias(whole: StoredTensor, { first, step }: Outputs): StoredTensor {
  if (step === 1) return whole;
  return viewOfFloats(whole, [whole.shape[0] / step], step, {
    floats(file, start, count) {
      const stored = file.floats(whole);
      return new Float32Array(count).map((_, row) => stored[first + step * (start + row)]);
    },
  });
}

/** `whole` is [inputs, outputs]. */
function transposedMatrix(whole: StoredTensor, { first, step }: Outputs): StoredTensor {
  const [inputs, outputs] = whole.shape;
  return viewOfFloats(whole, [outputs / step, inputs], step, {
    floats(file, start, count) {
      const stored = file.floats(whole);
      const rows = new Float32Array(count * inputs);
      for (let input = 0; input < inputs; input++) {
        const from = input * outputs + first + step * start;
        for (let row = 0; row < count; row++) rows[row * inputs + input] = stored[from + step * row];
      }
      return rows;
    },
  });
}

// The Open Compute Project's MXFP4: 32 floats of four bits, two in a byte and the low one first, share a power of two.
const MXFP4: BlockFormat = { block: 32, lowest: -12, highest: 12, hasOffsets: false };
const BLOCK_BYTES = MXFP4.block / 2;
/** Twice each four-bit float, which makes them all whole numbers. */
const DOUBLED = Int8Array.of(0, 1, 2, 3, 4, 6, 8, 12, 0, -1, -2, -3, -4, -6, -8, -12);
const HALF_SCALES = Float32Array.from({ length: 256 }, (_, exponent) => 2 ** (exponent - 128));

function isMxfp4({ dtype, shape }: StoredTensor, scales?: StoredTensor): boolean {
  return (
    dtype === 'U8' &&
    scales?.dtype === 'U8' &&
    scales.shape.length === 3 &&
    String(shape) === String([...scales.shape, BLOCK_BYTES])
  );
}

/** `packed` is [outputs, blocks, 16] and `exponents` is [outputs, blocks]. */
function mxfp4Matrix(packed: StoredTensor, exponents: StoredTensor, { first, step }: Outputs): StoredTensor {
  const [outputs, blocks] = exponents.shape;
  const rows = (file: FileReader, start: number, count: number): BlockRows => {
    const [bytes, powers] = [packed, exponents].map((tensor) =>
      file.bytes(rowsOf(tensor, step * start, step * count)),
    );
    const scales = new Float32Array(count * blocks);
    const codes = new Int8Array(scales.length * MXFP4.block);
    for (let block = 0, code = 0; block < scales.length; block++) {
      const stored = (first + step * Math.floor(block / blocks)) * blocks + (block % blocks);
      scales[block] = HALF_SCALES[powers[stored]];
      for (let byte = stored * BLOCK_BYTES; byte < (stored + 1) * BLOCK_BYTES; byte++) {
        codes[code++] = DOUBLED[bytes[byte] & 15];
        codes[code++] = DOUBLED[bytes[byte] >> 4];
      }
    }
    return { codes, scales };
  };
  const floats: TensorView['floats'] = (file, start, count) => {
    const { codes, scales } = rows(file, start, count);
    const values = new Float32Array(codes.length);
    for (let at = 0; at < values.length; at++) values[at] = codes[at] * scales[Math.floor(at / MXFP4.block)];
    return values;
  };
  return {
    ...packed,
    dtype: 'MXFP4',
    shape: [outputs / step, blocks * MXFP4.block],
    bytes: (packed.bytes + exponents.bytes) / step,
    view: { floats, blocks: { format: MXFP4, rows } },
  };
}
