import type { z } from 'zod';
import { inheritedPrecision } from '../../common/precision';
import { type ModelChoice } from '../../common/settings';
import type { Resources } from '../../engine/protocol';
import type { ModelInfo } from '../../formats/trace';
import type { App } from '../app';
import { SETTINGS, type Settings } from '../settings';

export const MODEL_ARGUMENTS = {
  model: SETTINGS.model,
  device: SETTINGS.device,
  precision: SETTINGS.precision,
};

export type ModelArguments = Partial<z.output<z.ZodObject<typeof MODEL_ARGUMENTS>>>;

/** Where another model cannot take on the base's precision, it gets that of its setting. */
export function modelChoice(
  base: Pick<ModelChoice, 'id' | 'device'> & { precision: string },
  { model: id = base.id, device = base.device, precision }: ModelArguments,
  settings: Settings,
): ModelChoice {
  return {
    id,
    device,
    precision: precision ?? inheritedPrecision(id, base, (own) => settings.precisionFor(own)),
  };
}

/** A trace goes on with the model and precision that began it, on this machine's device. */
export function tracedChoice({ settings }: App, traced: ModelInfo): ModelChoice {
  return modelChoice({ ...traced, device: settings.get('device') }, {}, settings);
}

/** What these strategies need beyond the model. Throws if one is wrong, before a model is loaded for it. */
export async function resourcesFor(app: App, modelId: string, specs: readonly string[]): Promise<Resources> {
  const stageFiles = await app.stages.filesFor(specs);
  const needsGrid = specs.some((spec) => spec.includes('calibrated-'));
  return { stageFiles, grid: needsGrid ? await app.grids.find(modelId) : undefined };
}
