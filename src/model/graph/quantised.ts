// A projection as a product with integer weights: our int8 and int4, or those of a quantised file.
import { rowsOf, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import { undoBalance, type Balance } from '../quantisation/balance';
import { SUPER_BLOCK, type PackedEncoding } from '../quantisation/encoding';
import type { MatrixPart } from '../quantisation/pack';
import { dequantiseRow, type Scheme } from '../quantisation/quantise';
import { rotate, rotationMatrix, rotationSize } from '../quantisation/rotation';
import type { Provider } from '../runtime/session';
import type { Graph, Value } from './builder';
import { rowWise, timesTransposed } from './dealt-rows';
import { inParts, whenNeeded } from './matrix-parts';

interface Product {
  graph: Graph;
  converted: Weights;
  projection: Projection;
  encoding: PackedEncoding;
  provider: Provider | undefined;
}

/** Accuracy levels of MatMulNBits. Rounding the inputs to 8 bits, block by block, is what makes it fast. */
const EXACT_INPUTS = 0;
const ROUNDED_INPUTS = 4;

/** A part of a matrix's rows: its tensors by name. */
type Rows = (part: MatrixPart) => StoredTensor;

function partOf(converted: Weights, { name }: Projection, part: MatrixPart | keyof Balance): StoredTensor {
  return converted.lookUp(`${name}.${part}`)!;
}

function balanceIn(converted: Weights, projection: Projection): Balance {
  const read = (part: keyof Balance): Float32Array => converted.floats(partOf(converted, projection, part));
  return { directions: read('directions'), spread: read('spread') };
}

export function quantisedProduct(product: Product, input: Value, bias: Float32Array | undefined): Value {
  const { graph, converted, projection, encoding, provider } = product;
  const { isBalanced, isRotated, wholeRows } = encoding.rounding ?? {};
  const turned = (values: Value): Value => (isRotated ? rotated(graph, values, projection.inputs) : values);
  if (!isBalanced) return byBlock(product, turned(input), bias);

  // The inputs lose what the weights' balance took out of them, and gain what it divided them by.
  const stored = (part: MatrixPart | keyof Balance): Value =>
    graph.stored(partOf(converted, projection, part));
  const directions = stored('directions');
  const along = graph.op('Gemm', [input, directions], { transB: 1 });
  const rest = graph.op('Gemm', [along, directions, input], { alpha: { float: -1 } });
  const balanced = turned(graph.op('Mul', [rest, stored('spread')]));
  const exactPlus = (...added: Value[]): Value =>
    graph.op('Gemm', [along, stored('shares'), ...added], { transB: 1 });
  if (provider !== 'cpu' || !wholeRows) return exactPlus(byBlock(product, balanced, bias));
  // One pass over the outputs scales the rounded product's rows and adds them.
  const exact = exactPlus(...(bias ? [graph.floats(bias)] : []));
  return graph.op('com.microsoft.GatedAdd', [exact, ...byRow(product, balanced)]);
}

/** The outputs of several matrices that we rounded alike, side by side. The runtime stacks them as it loads. */
export function stackedProduct(
  graph: Graph,
  converted: Weights,
  projections: readonly Projection[],
  { bits, block, isRotated }: Scheme,
  input: Value,
): Value {
  const [{ inputs }] = projections;
  const outputs = projections.reduce((sum, projection) => sum + projection.outputs, 0);
  const [codes, scales] = (['codes', 'scales'] as const).map((part) =>
    graph.concat(
      projections.map((projection) => graph.stored(partOf(converted, projection, part))),
      0,
    ),
  );
  return graph.op(
    'com.microsoft.MatMulNBits',
    [isRotated ? rotated(graph, input, inputs) : input, codes, scales],
    {
      K: inputs,
      N: outputs,
      bits,
      block_size: block,
      accuracy_level: ROUNDED_INPUTS,
    },
  );
}

function rotated(graph: Graph, input: Value, width: number): Value {
  const size = rotationSize(width);
  const matrix = graph.once(`rotation ${size}`, () => graph.floats(rotationMatrix(size), [size, size]));
  return graph.once(`rotated ${input}`, () =>
    graph.reshape(graph.op('MatMul', [graph.reshape(input, -1, size), matrix]), -1, width),
  );
}

function byBlock(product: Product, input: Value, bias: Float32Array | undefined): Value {
  const { graph, converted, projection, encoding, provider } = product;
  const { bits, block, shift = 0, hasOffsets, isSplit, isFactored, rounding } = encoding;
  // A file's own weights meet unrounded inputs. The CPU has no quick 8-bit product for those, so it takes two terms.
  const inTwoTerms = !rounding && bits === 8 && provider !== 'webgpu' && provider !== 'cuda';
  const accuracy = rounding || inTwoTerms ? ROUNDED_INPUTS : EXACT_INPUTS;
  // DirectML's operator takes at most four inputs, and the bias is the sixth.
  const fusedBias = provider === 'dml' || provider === undefined || inTwoTerms ? undefined : bias;

  const result = inParts(graph, projection, (cut, first, count) => {
    const rows: Rows = (part) => cut(partOf(converted, projection, part));
    const scales = blockFloats(product, input, rows, 'scales');
    const multiply = (values: Value, part: MatrixPart, share?: Float32Array): Value =>
      graph.op(
        'com.microsoft.MatMulNBits',
        [values, graph.stored(rows(part)), scales, ...(share ? ['', '', graph.floats(share)] : [])],
        { K: projection.inputs, N: count, bits, block_size: block, accuracy_level: accuracy },
      );
    let sum = inTwoTerms
      ? graph.sum(multiply(twoTerms(graph, input, projection.inputs, block), 'codes'), 1, false)
      : multiply(input, 'codes', fusedBias?.subarray(first, first + count));
    if (isSplit) {
      const raised = rowWise(graph, 'raised', input, (all) => graph.scaled(all, 16));
      sum = graph.op('Add', [sum, multiply(raised, 'high')]);
    }
    if (!hasOffsets && shift === 0) return sum;

    // A block's offset multiplies the sum of its inputs.
    const sums = (factor: number): Value =>
      rowWise(graph, `sums ${block} ${factor}`, input, (all) =>
        graph.scaled(graph.sum(graph.reshape(all, -1, projection.inputs / block, block), 2, false), factor),
      );
    if (hasOffsets) sum = timesTransposed(graph, sums(1), blockFloats(product, input, rows, 'offsets'), sum);
    // Offsets that are held as floats already make up for the codes' shift.
    return hasOffsets && !isFactored ? sum : timesTransposed(graph, sums(shift), scales, sum);
  });
  return bias && !fusedBias ? graph.op('Add', [result, graph.floats(bias)]) : result;
}

/**
 * [rows, 2, width]: the inputs, and what rounding them to 8 bits loses. The two products add up to that of inputs of
 * about 15 bits. A product with the identity shows how the runtime rounds on this processor.
 */
function twoTerms(graph: Graph, input: Value, width: number, block: number): Value {
  const codes = graph.once(`identity ${block}`, () => {
    const diagonal = Array.from({ length: block * block }, (_, at) =>
      at % (block + 1) === 0 ? 128 + 64 : 128,
    );
    return graph.cast(graph.floats(diagonal, [block, 1, block]), 'U8');
  });
  const scales = graph.once(`identity scales ${block}`, () =>
    graph.floats(new Float32Array(block).fill(1 / 64), [block, 1]),
  );
  return rowWise(graph, `terms ${block}`, input, (rows) => {
    const blocks = graph.reshape(rows, -1, block);
    const rounded = graph.op('com.microsoft.MatMulNBits', [blocks, codes, scales], {
      K: block,
      N: block,
      bits: 8,
      block_size: block,
      accuracy_level: ROUNDED_INPUTS,
    });
    const terms = [blocks, graph.op('Sub', [blocks, rounded])];
    return graph.concat(
      terms.map((term) => graph.reshape(term, -1, 1, width)),
      1,
    );
  });
}

/** [outputs, blocks] */
function blockFloats(product: Product, input: Value, rows: Rows, name: 'scales' | 'offsets'): Value {
  const { graph, projection, encoding, provider } = product;
  if (!encoding.isFactored) return graph.stored(rows(name));
  const size = SUPER_BLOCK / encoding.block;
  const [bytes, units] = [rows(`${name}.multiples`), rows(`${name}.units`)];
  const groups = units.bytes / 4;
  const multiples = graph.cast(graph.stored({ ...bytes, shape: [groups, size] }), 'I8');
  // For a GPU, the runtime works them out once, as it loads.
  const floats =
    provider === 'cpu'
      ? graph.op(
          'DequantizeLinear',
          [whenNeeded(graph, input, multiples, size), graph.stored({ ...units, shape: [groups] })],
          { axis: 0 },
        )
      : graph.op('Mul', [graph.cast(multiples, 'float32'), graph.stored({ ...units, shape: [groups, 1] })]);
  return graph.reshape(floats, -1, projection.inputs / encoding.block);
}

/**
 * With one scale for each row of either side, the whole sum is in integers. Only the CPU has this operator. Each row of
 * the product is still to be multiplied by its input's peak.
 */
function byRow({ graph, converted, projection }: Product, input: Value): [product: Value, peak: Value] {
  const [step, zero] = [graph.scalar(1 / 127), graph.cast(graph.scalar(128), 'U8')];
  const largest = graph.op('ReduceMax', [graph.op('Abs', [input]), graph.integers(1)]);
  const peak = graph.op('Max', [largest, graph.scalar(1e-30)]);
  const rounded = graph.op('QuantizeLinear', [graph.op('Div', [input, peak]), step, zero]);
  const product = inParts(graph, projection, (cut) => {
    const stored = (part: MatrixPart): Value => graph.stored(cut(partOf(converted, projection, part)));
    const codes = graph.slice(graph.reshape(stored('codes'), 0, -1), 1, 0, projection.inputs);
    const scales = graph.reshape(graph.slice(stored('scales'), 1, 0, 1), -1);
    // Signed weights are multiplied twice as fast. A processor on which they overflow gets unsigned ones: see signed-product.ts.
    const signed = graph.cast(graph.op('BitwiseXor', [codes, zero]), 'I8');
    const operands = [rounded, graph.transpose(signed, 1, 0), step, scales, zero];
    return graph.op('com.microsoft.MatMulIntegerToFloat', operands);
  });
  return [product, peak];
}

/** One row of a matrix that we rounded, as the product sees it. */
export function roundedRow(
  converted: Weights,
  projection: Projection,
  scheme: Scheme,
  output: number,
): Float32Array {
  const own = (part: MatrixPart): StoredTensor => rowsOf(partOf(converted, projection, part), output, 1);
  const quantised = { codes: converted.bytes(own('codes')), scales: converted.floats(own('scales')) };
  const row = dequantiseRow(quantised, projection.inputs, scheme);
  if (scheme.isRotated) rotate(row, rotationSize(row.length));
  return scheme.isBalanced
    ? undoBalance(row, converted.floats(own('shares')), balanceIn(converted, projection))
    : row;
}
