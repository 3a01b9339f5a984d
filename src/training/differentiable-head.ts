// The frozen final norm and head, forwards and backwards. Nearly all of a fit's arithmetic is here.
import { gainOf, matrixOf, shiftOf } from '../model/checkpoint/parameters';
import { rowsOf } from '../model/checkpoint/weights';
import { softCap } from '../model/graph/activations';
import { Graph, type Value } from '../model/graph/builder';
import { MAX_WEIGHTS } from '../model/graph/matrix-parts';
import type { Matrix } from '../model/runtime/matmul';
import { openSession, type SessionOptions } from '../model/runtime/session';
import type { ModelSource } from '../model/source';

export interface HeadOutput {
  /** [rows, vocabulary] */
  logprobs: Matrix;
  /** The loss's gradient at the states, given `pull`, which is minus its gradient at the log-probabilities. */
  back(pull: Matrix): Promise<Matrix>;
}

export interface DifferentiableHead {
  /** How many states one call should take. */
  readonly rowsPerCall: number;
  read(states: Matrix): Promise<HeadOutput>;
  /** Zeros for a `pull`, good until the next call. A new array of that size would set off a full collection. */
  blank(rows: number): Matrix;
  dispose(): Promise<void>;
}

const LOGIT_BYTES = 26e6;
const [MIN_ROWS, MAX_ROWS] = [64, 1024];
const BANNED_LOGIT = -1e9;

/** The `banned` tokens are left out of the softmax. */
export async function openDifferentiableHead(
  source: ModelSource,
  sessionOptions: SessionOptions,
  banned: readonly number[] = [],
): Promise<DifferentiableHead> {
  const { vocabularySize, head } = source.architecture;
  const forward = await openSession(forwardGraph(source, banned), sessionOptions);
  const backward = await openSession(backwardGraph(source), sessionOptions);
  let scratch = new Float32Array(0);
  return {
    blank(rows) {
      const size = rows * vocabularySize;
      if (scratch.length < size) scratch = new Float32Array(size);
      return { data: scratch.subarray(0, size).fill(0), dims: [rows, vocabularySize] };
    },
    rowsPerCall: Math.min(MAX_ROWS, Math.max(MIN_ROWS, Math.floor(LOGIT_BYTES / 4 / vocabularySize))),
    async read(states) {
      const outputs = await forward.run({ states });
      const logprobs: Matrix = {
        data: outputs.logprobs.data as Float32Array,
        dims: [states.dims[0], vocabularySize],
      };
      const kept = { states, logprobs, ...(head.softCap !== undefined && { logits: outputs.logits }) };
      const back = async (pull: Matrix): Promise<Matrix> => {
        const { gradient } = await backward.run({ ...kept, pull });
        return { data: gradient.data as Float32Array, dims: states.dims };
      };
      return { logprobs, back };
    },
    dispose: async () => void (await Promise.all([forward.release(), backward.release()])),
  };
}

function meanOf(graph: Graph, rows: Value): Value {
  return graph.op('ReduceMean', [rows, graph.integers(1)]);
}

/** The final norm before its gain. `centre` is its own transpose, so it serves both ways. */
function normalise(
  graph: Graph,
  { architecture: { hidden, finalNorm } }: ModelSource,
): { unit: Value; deviation: Value; centre: (rows: Value) => Value } {
  const centre = (rows: Value): Value =>
    finalNorm.kind === 'layer' ? graph.op('Sub', [rows, meanOf(graph, rows)]) : rows;
  const centred = centre(graph.input('states', 'float32', ['rows', hidden]));
  const variance = meanOf(graph, graph.op('Mul', [centred, centred]));
  const deviation = graph.op('Sqrt', [graph.op('Add', [variance, graph.scalar(finalNorm.epsilon)])]);
  return { unit: graph.op('Div', [centred, deviation]), deviation, centre };
}

function forwardGraph(source: ModelSource, banned: readonly number[]): Graph {
  const { architecture, weights, matrices, head } = source;
  const { finalNorm, vocabularySize } = architecture;
  const graph = new Graph();
  const gained = graph.op('Mul', [normalise(graph, source).unit, graph.floats(gainOf(weights, finalNorm))]);
  const shift = shiftOf(weights, finalNorm);
  const normed = shift ? graph.op('Add', [gained, graph.floats(shift)]) : gained;
  const logits = softCap(graph, matrices.project(graph, normed, head), architecture.head.softCap);
  if (architecture.head.softCap !== undefined) graph.output('logits', logits);

  const bans = new Float32Array(vocabularySize);
  for (const id of banned) bans[id] = BANNED_LOGIT;
  const allowed = banned.length > 0 ? graph.op('Add', [logits, graph.floats(bans)]) : logits;
  graph.output('logprobs', graph.op('LogSoftmax', [allowed], { axis: -1 }));
  return graph;
}

function backwardGraph(source: ModelSource): Graph {
  const { architecture, weights, head } = source;
  const graph = new Graph();
  const wide = (name: string): Value => graph.input(name, 'float32', ['rows', head.outputs]);
  const pull = wide('pull');
  const expected = graph.op('Mul', [graph.op('Exp', [wide('logprobs')]), graph.sum(pull, 1)]);
  let atLogits = graph.op('Sub', [expected, pull]);
  const cap = architecture.head.softCap;
  if (cap !== undefined) {
    const tanh = graph.op('Div', [wide('logits'), graph.scalar(cap)]);
    atLogits = graph.op('Mul', [atLogits, graph.op('Sub', [graph.scalar(1), graph.op('Mul', [tanh, tanh])])]);
  }

  const step = Math.floor(MAX_WEIGHTS / head.inputs);
  const sizes = Array.from({ length: Math.ceil(head.outputs / step) }, (_, part) =>
    Math.min(step, head.outputs - part * step),
  );
  const atNormed = (sizes.length > 1 ? graph.split(atLogits, ...sizes) : [atLogits])
    .map((part, index) =>
      graph.op('MatMul', [part, graph.stored(rowsOf(matrixOf(weights, head), index * step, sizes[index]))]),
    )
    .reduce((total, part) => graph.op('Add', [total, part]));

  // The norm ignores a change along the state itself.
  const { unit, deviation, centre } = normalise(graph, source);
  const atUnit = graph.op('Mul', [atNormed, graph.floats(gainOf(weights, architecture.finalNorm))]);
  const along = graph.op('Mul', [unit, meanOf(graph, graph.op('Mul', [atUnit, unit]))]);
  graph.output('gradient', centre(graph.op('Div', [graph.op('Sub', [atUnit, along]), deviation])));
  return graph;
}
