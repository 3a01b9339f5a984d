// Runs a loaded model with one of our adapters. Nothing is loaded again, and the model itself stays as it was.
import { join } from 'node:path';
import { InputError } from '../../common/errors';
import { layerHookPoint } from '../../decoding/activations';
import type { LanguageModel } from '../../decoding/language-model';
import type { Fit } from '../../formats/fit';
import { resolveFitSettings, type AdapterSettings } from '../../formats/fit-settings';
import { rowOf, type Tensors } from '../runtime/matmul';
import type { ModelRunner } from '../runtime/model-runner';
import type { StateEdit } from '../runtime/state-edit';
import { adapt, adapterShapes } from './adapter';
import { openContinuousCache, type AdapterInput, type ContinuousCache } from './continuous-cache';
import { readTensors, WEIGHTS_FILE } from './fit-folder';
import { gateLogit, logGoingOn, withEndGate } from './self-terminating';

/**
 * What the adapter remembers of each token, by the token's edited state. It lasts as long as the prefix cache holds
 * that state, which may be longer than one attachment.
 */
const remembered = new WeakMap<Float32Array, { input: AdapterInput; logAlive: number }>();

export async function attachAdapter(
  runner: ModelRunner,
  { folder, fit, revision }: { folder: string; fit: Fit; revision: string },
  endTokens: readonly number[],
): Promise<LanguageModel> {
  const settings = resolveFitSettings(fit).settings as AdapterSettings;
  const tensors = await readTensors(join(folder, WEIGHTS_FILE), adapterShapes(runner.hidden, settings));
  const model = runner.withEdits([adapterEdit(runner, revision, tensors, settings.epsilon)]);
  if (settings.epsilon === undefined) return model;
  if (endTokens.length === 0) throw new InputError(`${folder} needs an end token, and its model has none.`);
  return withEndGate(model, { endTokens, logAlive: (state) => remembered.get(state)!.logAlive });
}

function adapterEdit(runner: ModelRunner, revision: string, tensors: Tensors, epsilon?: number): StateEdit {
  let cache: ContinuousCache | undefined;
  return {
    key: `adapter ${revision}`,
    at: layerHookPoint(runner.layers),
    async apply(tokens) {
      const matmul = await runner.matmul();
      const rows = new Map(tokens.map(({ state }, row) => [state, row]));
      const inputs = await (cache ??= openContinuousCache(runner.source, matmul, tensors)).read(
        tokens.map(({ token, state, previous }) => ({
          token,
          state: state.slice(),
          parent: previous && (rows.get(previous) ?? remembered.get(previous)!.input),
        })),
      );
      const { output } = await adapt(matmul, tensors, inputs);
      tokens.forEach(({ state, previous }, row) => {
        const before = previous ? remembered.get(previous)!.logAlive : 0;
        const step = epsilon === undefined ? 0 : logGoingOn(gateLogit(tensors, inputs[row]), epsilon);
        remembered.set(state, { input: inputs[row], logAlive: before + step });
        state.set(rowOf(output, row));
      });
    },
  };
}
