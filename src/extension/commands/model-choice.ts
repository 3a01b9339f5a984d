import type { z } from 'zod';
import { PRECISIONS, type ModelChoice } from '../../common/settings';
import type { Resources } from '../../engine/protocol';
import type { ModelInfo } from '../../formats/trace';
import type { App } from '../app';
import { SETTINGS } from '../settings';

export const MODEL_ARGUMENTS = {
  model: SETTINGS.model,
  device: SETTINGS.device,
  precision: SETTINGS.precision,
};

export type ModelArguments = Partial<z.output<z.ZodObject<typeof MODEL_ARGUMENTS>>>;

export function modelChoice(base: ModelChoice, { model, device, precision }: ModelArguments): ModelChoice {
  return { id: model ?? base.id, device: device ?? base.device, precision: precision ?? base.precision };
}

/** A trace goes on with the model and precision that began it, on this machine's device. */
export function tracedChoice({ settings }: App, traced: ModelInfo): ModelChoice {
  const precision = PRECISIONS.find((name) => name === traced.precision);
  return modelChoice(settings.model, { model: traced.id, precision });
}

/** What these strategies need beyond the model. Throws if one is wrong, before a model is loaded for it. */
export async function resourcesFor(app: App, modelId: string, specs: readonly string[]): Promise<Resources> {
  const stageFiles = await app.stages.filesFor(specs);
  const needsGrid = specs.some((spec) => spec.includes('calibrated-'));
  return { stageFiles, grid: needsGrid ? await app.grids.find(modelId) : undefined };
}
