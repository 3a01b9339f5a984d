import { basename, resolve } from 'node:path';
import { adoptStage } from '../../decoding/custom';
import type { CustomStage, Step } from '../../decoding/custom-stage';
import type { Stage } from '../../decoding/stage';
import { PluginContext } from './plugin-context';

/** Runs each module afresh. Whatever goes wrong in one, now or in its `apply`, is an InputError. */
export function loadStages(paths: readonly string[]): Stage[] {
  const stages: Stage[] = [];
  for (const path of new Set(paths.map((path) => resolve(path)))) {
    stages.push(adoptStage(guardedExport(new PluginContext(path)), basename(path), stages));
  }
  return stages;
}

function guardedExport(plugin: PluginContext): unknown {
  const stage = (plugin.load() as { default?: Partial<CustomStage> } | null)?.default;
  if (typeof stage !== 'object' || typeof stage?.apply !== 'function') return stage;
  return plugin.guard(() => ({ ...stage, apply: (step: Step) => plugin.guard(() => stage.apply!(step)) }));
}
