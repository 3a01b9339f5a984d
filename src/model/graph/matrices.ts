// A projection as a product in a graph.
import { biasOf, matrixOf } from '../checkpoint/parameters';
import { rowsOf, type StoredTensor, type Weights } from '../checkpoint/weights';
import type { Projection } from '../families/architecture';
import { residentBytes, type EncodedMatrix, type FloatEncoding } from '../quantisation/encoding';
import type { Scheme } from '../quantisation/quantise';
import type { Provider } from '../runtime/session';
import type { Graph, Value } from './builder';
import { rowWise, timesTransposed } from './dealt-rows';
import { inParts, whenNeeded } from './matrix-parts';
import { quantisedProduct, roundedRow, stackedProduct } from './quantised';

export interface Matrices {
  /** [rows, inputs] to [rows, outputs], with the bias. Without a `provider`, in operators that all have. */
  project(graph: Graph, input: Value, projection: Projection, provider?: Provider): Value;
  /** The same for several that read one input. */
  projectAll(graph: Graph, input: Value, projections: readonly Projection[], provider: Provider): Value[];
  /** The weights of one output, as the product uses them. Not for an input-major matrix. */
  row(projection: Projection, output: number): Float32Array;
}

/** A part that is widened for each product has at most this many weights, to bound the memory that it takes. */
const MAX_WIDENED = 1 << 22;

/** Stacking takes memory as the model loads, and spares only a product's fixed cost, which is little beside a large one. */
const MAX_STACKED_BYTES = 8e6;

/** At fp32, from plain floats in the checkpoint's own files. */
export function publishedMatrices(weights: Weights): Pick<Matrices, 'project'> {
  return {
    project: (graph, input, projection) =>
      fullProduct(graph, input, projection, matrixOf(weights, projection), biasOf(weights, projection)),
  };
}

/** `converted` holds each matrix that is not used in place. */
export function encodedMatrices(
  weights: Weights,
  converted: Weights | undefined,
  matrices: readonly EncodedMatrix[],
): Matrices {
  const encodings = new Map(matrices.map(({ projection, encoding }) => [projection.name, encoding]));

  function floatsOf(projection: Projection, { inPlace, dtype }: FloatEncoding): StoredTensor {
    if (inPlace) return matrixOf(weights, projection);
    const { name, inputs, outputs } = projection;
    return { ...converted!.lookUp(`${name}.weight`)!, dtype, shape: [outputs, inputs] };
  }

  const project: Matrices['project'] = (graph, input, projection, provider) => {
    const [encoding, bias] = [encodings.get(projection.name)!, biasOf(weights, projection)];
    if (encoding.kind === 'packed')
      return quantisedProduct({ graph, converted: converted!, projection, encoding, provider }, input, bias);
    const matrix = floatsOf(projection, encoding);
    const laid = encoding.inPlace ? projection : { ...projection, inputMajor: false };
    if (encoding.held !== 'fp32' && provider === 'cpu')
      return withBias(graph, widenedProduct(graph, input, laid, matrix, encoding.isRouted), bias);
    if (encoding.held === 'fp16') return withBias(graph, halfProduct(graph, input, laid, matrix), bias);
    return fullProduct(graph, input, laid, matrix, bias);
  };

  return {
    project,
    projectAll(graph, input, projections, provider) {
      const stack = projections.map((projection) => ({
        projection,
        encoding: encodings.get(projection.name)!,
      }));
      const scheme = provider === 'cpu' && stackableScheme(stack);
      if (!scheme) return projections.map((projection) => project(graph, input, projection, provider));
      return graph
        .split(
          stackedProduct(graph, converted!, projections, scheme, input),
          ...projections.map(({ outputs }) => outputs),
        )
        .map((part, index) => withBias(graph, part, biasOf(weights, projections[index])));
    },
    row(projection, output) {
      const encoding = encodings.get(projection.name)!;
      if (encoding.kind === 'packed' && encoding.rounding)
        return roundedRow(converted!, projection, encoding.rounding, output);
      const matrix =
        encoding.kind === 'floats' ? floatsOf(projection, encoding) : matrixOf(weights, projection);
      return weights.floats(rowsOf(matrix, output, 1));
    },
  };
}

/** How we rounded all these matrices, if one product should take them together. */
function stackableScheme(stack: readonly EncodedMatrix[]): Scheme | undefined {
  const [first, ...others] = stack.map(({ encoding }) =>
    encoding.kind === 'packed' ? encoding.rounding : undefined,
  );
  const areAlike = others.length > 0 && others.every((scheme) => scheme === first);
  return areAlike && residentBytes(stack) <= MAX_STACKED_BYTES ? first : undefined;
}

function withBias(graph: Graph, product: Value, bias: Float32Array | undefined): Value {
  return bias ? graph.op('Add', [product, graph.floats(bias)]) : product;
}

function fullProduct(
  graph: Graph,
  input: Value,
  projection: Projection,
  matrix: StoredTensor,
  bias: Float32Array | undefined,
): Value {
  const share = (first: number, count: number): Value[] =>
    bias ? [graph.floats(bias.subarray(first, first + count))] : [];
  if (projection.inputMajor)
    return graph.op('Gemm', [input, graph.stored(matrix), ...share(0, projection.outputs)]);
  return inParts(graph, projection, (cut, first, count) =>
    timesTransposed(graph, input, graph.stored(cut(matrix)), ...share(first, count)),
  );
}

/** A GPU multiplies 16-bit floats as they are. */
function halfProduct(graph: Graph, input: Value, projection: Projection, matrix: StoredTensor): Value {
  const halves = rowWise(graph, 'halves', input, (rows) => graph.cast(rows, 'float16'));
  const product = projection.inputMajor
    ? graph.op('Gemm', [halves, graph.stored(matrix, 'float16')])
    : inParts(graph, projection, (cut) =>
        timesTransposed(graph, halves, graph.stored(cut(matrix), 'float16')),
      );
  return graph.cast(product, 'float32');
}

/** A CPU has no 16-bit product, so each part is widened just before its product, and then dropped. */
function widenedProduct(
  graph: Graph,
  input: Value,
  projection: Projection,
  matrix: StoredTensor,
  isRouted: boolean,
): Value {
  const { inputs, outputs, inputMajor } = projection;
  // An expert that no token chose keeps none of its rows, so nothing of it is read.
  const taken = (halves: Value): Value => {
    const end = graph.once(`end ${input}`, () =>
      graph.op('Mul', [graph.op('Shape', [input], { end: 1 }), graph.integers(2 ** 30)]),
    );
    return graph.slice(halves, inputMajor ? 1 : 0, 0, end);
  };
  const multiply = (tensor: StoredTensor): Value => {
    const halves = graph.stored(tensor, 'itself');
    const due = isRouted || inputMajor ? taken(halves) : whenNeeded(graph, input, halves, inputs);
    return graph.op('Gemm', [input, graph.cast(due, 'float32')], { transB: inputMajor ? 0 : 1 });
  };
  const product = inputMajor
    ? multiply(matrix)
    : inParts(graph, projection, (cut) => multiply(cut(matrix)), MAX_WIDENED);
  return isRouted || inputMajor ? graph.reshape(product, -1, outputs) : product;
}
