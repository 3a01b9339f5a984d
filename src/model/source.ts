import { join } from 'node:path';
import type { Precision } from '../trace/settings';
import type { Adapter } from './adapt/source';
import type { Checkpoint, LoadHooks } from './checkpoint';
import { openConverted } from './converted';
import { describeModel } from './families';
import { projectionsOf, type Architecture, type Projection } from './families/architecture';
import { publishedMatrices, type Matrices } from './graph/matrices';
import { quantisedMatrices } from './graph/quantised';
import { findContents } from './hub/contents';
import { listFolder } from './hub/folder';
import { guardWeights, type WeightsGuard } from './revision/checkpoint';
import { headOf, matrixOf } from './weights/parameters';
import { SCHEMES } from './weights/quantise';
import { Weights } from './weights/weights';

/** A checkpoint opened at one precision: all that the graphs are built from. */
export interface Source {
  architecture: Architecture;
  weights: Weights;
  matrices: Matrices;
  head: Projection;
  adapter?: Adapter;
  guard: WeightsGuard;
  close(): void;
}

export async function openSource(
  checkpoint: Checkpoint,
  precision: Precision,
  hooks: LoadHooks,
): Promise<Source> {
  const { id, folder } = checkpoint;
  const { config, weightFiles } = await findContents(await listFolder(id, folder));
  const architecture = describeModel(config);
  const weights = await Weights.open(
    id,
    weightFiles.map((name) => join(folder, name)),
  );
  const guard = guardWeights(checkpoint, weightFiles);
  const head = headOf(weights, architecture);
  const projections = [...architecture.blocks.flatMap(projectionsOf), head];
  // A missing matrix is found before any slow work.
  for (const projection of projections) matrixOf(weights, projection);
  if (precision === 'fp32') {
    return {
      architecture,
      weights,
      head,
      guard,
      matrices: publishedMatrices(weights),
      close: () => weights.close(),
    };
  }

  const scheme = SCHEMES[precision];
  const converted = await openConverted(
    checkpoint,
    { weights, projections, head, guard },
    scheme,
    hooks,
  ).finally(() => weights.close());
  const close = (): void => [weights, converted].forEach((files) => files.close());
  return {
    architecture,
    weights,
    head,
    guard,
    matrices: quantisedMatrices(weights, converted, scheme, head),
    close,
  };
}
