// The int8 and int4 copies of a model's matrices: made once, and kept in the user's cache folder.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { explainFault } from '../files/faults';
import { withLock } from '../files/lock';
import { writeAtomically } from '../files/write';
import type { Checkpoint, LoadHooks } from './checkpoint';
import type { Projection } from './families/architecture';
import { expandHome } from './hub/environment';
import { parseHubName } from './hub/name';
import { matrixOf } from './weights/parameters';
import { quantise, type Scheme } from './weights/quantise';
import { rowsOf, safetensorsHeader } from './weights/safetensors';
import { Weights } from './weights/weights';

/** Part of every file's name. Raise it when the files' contents change. */
const LAYOUT = 1;
const SLAB_WEIGHTS = 1 << 22;

function folderOf(id: string): string {
  const { DECODE_LENS_CACHE, XDG_CACHE_HOME } = process.env;
  const root = DECODE_LENS_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'decode-lens');
  const name = existsSync(expandHome(id)) ? expandHome(id) : (parseHubName(id)?.repository ?? id);
  const digest = createHash('sha256').update(name).digest('hex').slice(0, 12);
  return join(expandHome(root), 'converted', `${name.replace(/[^\w.-]+/g, '-').slice(-60)}-${digest}`);
}

export async function convertedBytes(id: string): Promise<number> {
  const folder = folderOf(id);
  const names = await readdir(folder).catch(() => []);
  const stats = await Promise.all(names.map((name) => stat(join(folder, name)).catch(() => undefined)));
  return stats.reduce((sum, file) => sum + (file?.isFile() ? file.size : 0), 0);
}

export async function deleteConverted(id: string): Promise<void> {
  await rm(folderOf(id), { recursive: true, force: true }).catch((error: unknown) => {
    throw explainFault(error, 'write', folderOf(id));
  });
}

/** Holds `NAME.codes` and `NAME.scales` for each projection. */
export async function openConverted(
  { id, revision }: Checkpoint,
  source: { weights: Weights; projections: readonly Projection[] },
  scheme: Scheme,
  hooks: LoadHooks,
): Promise<Weights> {
  const path = join(folderOf(id), `${revision}.int${scheme.bits}.v${LAYOUT}.safetensors`);
  const open = (): Promise<Weights> => Weights.open(id, [path]);
  const convert = async (): Promise<Weights> => {
    await writeAtomically(path, contents(source.weights, source.projections, scheme, hooks));
    return open();
  };
  // A copy that is missing or damaged is made anew, unless another process has done so meanwhile.
  return open().catch(async () => {
    await mkdir(dirname(path), { recursive: true }).catch((error: unknown) => {
      throw explainFault(error, 'write', path);
    });
    return withLock(path, () => open().catch(convert), hooks);
  });
}

function* contents(
  weights: Weights,
  projections: readonly Projection[],
  scheme: Scheme,
  { signal, progress }: LoadHooks,
): Generator<Uint8Array> {
  yield safetensorsHeader(
    projections.flatMap(({ name, inputs, outputs }) => {
      const shape = [outputs, Math.ceil(inputs / scheme.block)];
      return [
        { name: `${name}.codes`, dtype: 'U8', shape: [...shape, (scheme.block * scheme.bits) / 8] },
        { name: `${name}.scales`, dtype: 'F32', shape },
      ] as const;
    }),
  );
  const total = projections.reduce((sum, { inputs, outputs }) => sum + inputs * outputs, 0);
  let done = 0;
  for (const projection of projections) {
    const scales: Uint8Array[] = [];
    for (const slab of slabsOf(weights, projection)) {
      signal?.throwIfAborted();
      progress?.({ message: `Converting to int${scheme.bits}, once`, done, total });
      const quantised = quantise(slab, projection.inputs, scheme);
      scales.push(new Uint8Array(quantised.scales.buffer));
      done += slab.length;
      yield quantised.codes;
    }
    yield* scales;
  }
}

/** The matrix as [outputs, inputs], some rows at a time. */
function* slabsOf(weights: Weights, projection: Projection): Generator<Float32Array> {
  const { inputs, outputs, inputMajor } = projection;
  const matrix = matrixOf(weights, projection);
  if (inputMajor) {
    const stored = weights.floats(matrix);
    const turned = new Float32Array(stored.length);
    for (let row = 0; row < outputs; row++) {
      for (let at = 0; at < inputs; at++) turned[row * inputs + at] = stored[at * outputs + row];
    }
    yield turned;
    return;
  }
  const step = Math.ceil(SLAB_WEIGHTS / inputs);
  for (let first = 0; first < outputs; first += step) {
    yield weights.floats(rowsOf(matrix, first, Math.min(step, outputs - first)));
  }
}
