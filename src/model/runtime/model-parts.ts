import type { ModelParts, ModelShape } from '../../decoding/activations';
import { matrixOf, shiftOf } from '../checkpoint/parameters';
import { rowsOf } from '../checkpoint/weights';
import { headsOf, type Architecture } from '../families/architecture';
import type { ModelSource } from '../source';
import { frozenNormOf } from './norms';

/** Of the LM head, read at once to take its mean. */
const ROWS_PER_READ = 1024;

export function modelShapeOf({ hidden, blocks }: Architecture): ModelShape {
  return {
    hidden,
    blocks: blocks.map(({ mixer: { part }, feedForward: { part: mlp } }) => ({
      heads: headsOf(part),
      width: part.output.inputs,
      ...(mlp.kind === 'experts' && { experts: mlp.experts.length }),
    })),
  };
}

export function modelPartsOf(source: ModelSource): ModelParts {
  const { architecture, weights, matrices, head } = source;
  const { finalNorm } = architecture;
  const cap = architecture.head.softCap;
  let meanRow: Float32Array | undefined;
  return {
    ...modelShapeOf(architecture),
    unembedding: (id) => (id === undefined ? (meanRow ??= meanRowOf(source)) : matrices.row(head, id)),
    finalBias: shiftOf(weights, finalNorm),
    frozenFinalNorm: frozenNormOf(weights, finalNorm),
    softCap: (logit) => (cap === undefined ? logit : cap * Math.tanh(logit / cap)),
  };
}

/** Of the published weights, at any precision. */
function meanRowOf({ weights, head }: ModelSource): Float32Array {
  const { inputs, outputs } = head;
  const [matrix, sums] = [matrixOf(weights, head), new Float64Array(inputs)];
  for (let first = 0; first < outputs; first += ROWS_PER_READ) {
    const rows = weights.floats(rowsOf(matrix, first, Math.min(ROWS_PER_READ, outputs - first)));
    for (let start = 0; start < rows.length; start += inputs)
      for (let at = 0; at < inputs; at++) sums[at] += rows[start + at];
  }
  return Float32Array.from(sums, (total) => total / outputs);
}
