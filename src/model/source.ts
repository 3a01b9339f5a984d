import type { ProgressOptions } from '../common/progress';
import type { Precision } from '../common/settings';
import { readLora } from './adapters/lora';
import type { Checkpoint } from './checkpoint/checkpoint';
import { headOf, matrixOf } from './checkpoint/parameters';
import type { WeightsGuard } from './checkpoint/reader';
import type { Weights } from './checkpoint/weights';
import { describeModel } from './families';
import type { Architecture, Projection } from './families/architecture';
import { projectionsOf } from './families/projections';
import type { GraphEdit } from './graph/hook-points';
import { publishedMatrices, type Matrices } from './graph/matrices';
import { quantisedMatrices } from './graph/quantised';
import { openConverted } from './quantisation/converted';
import { SCHEMES, type Scheme } from './quantisation/quantise';

/** A checkpoint opened at one precision: all that the graphs are built from. */
export interface ModelSource {
  architecture: Architecture;
  precision: Precision;
  weights: Weights;
  matrices: Matrices;
  head: Projection;
  /** A LoRA's. */
  edits: readonly GraphEdit[];
  guard: WeightsGuard;
  close(): void;
}

/** With the checkpoint's LoRA, if it has one. An adapter is attached to the loaded model instead. */
export async function openSource(
  checkpoint: Checkpoint,
  precision: Precision,
  callbacks: ProgressOptions,
): Promise<ModelSource> {
  const { reader, lora } = checkpoint;
  callbacks.log?.(`Reading ${reader.path}.`);
  const architecture = describeModel(await reader.readConfig());
  const { weights, guard } = await reader.openWeights();
  const head = headOf(weights, architecture);
  const projections = [...projectionsOf(architecture), head];
  // A missing matrix is found before any slow work.
  for (const projection of projections) matrixOf(weights, projection);
  const edits = lora ? await readLora(lora, architecture) : [];
  const source = { architecture, precision, weights, head, guard, edits };
  const scheme = precision === 'int8' || precision === 'int4' ? SCHEMES[precision] : undefined;
  const isRounded = (projection: Projection): boolean =>
    !!scheme && !projection.exact && !matrixOf(weights, projection).view?.blocks;
  const convert = async (chosen: Projection[], to?: Scheme): Promise<Weights | undefined> =>
    chosen.length === 0
      ? undefined
      : openConverted(
          checkpoint.base ?? checkpoint,
          { weights, projections: chosen, head, guard },
          to,
          callbacks,
        );
  try {
    const widened = await convert(
      projections.filter((one) => !isRounded(one) && matrixOf(weights, one).view),
    );
    const converted = await convert(projections.filter(isRounded), scheme);
    const plain = publishedMatrices(weights, widened);
    const rounded = converted && quantisedMatrices(weights, converted, scheme!, head);
    const of = (projection: Projection): Matrices => (isRounded(projection) ? rounded! : plain);
    return {
      ...source,
      matrices: {
        project: (graph, input, projection, provider) =>
          of(projection).project(graph, input, projection, provider),
        row: (projection, output) => of(projection).row(projection, output),
      },
      close: () => [weights, widened, converted].forEach((files) => files?.close()),
    };
  } finally {
    weights.close();
  }
}
