import type { Group, Results } from '../../formats/results';
import { shortName } from '../../trace/runs';
import { visibleLine } from '../visible';

export const HUMAN = 'human text';

/** The shortest name that tells the model from the experiment's others. */
export function modelLabel({ models }: Results, index: number): string {
  const { id, precision } = models[index];
  const name = models.some((other) => other.id !== id && shortName(other.id) === shortName(id))
    ? id
    : shortName(id);
  return models.some((other) => other.precision !== precision) ? `${name} ${precision}` : name;
}

export function groupLabel(results: Results, { model, strategy }: Group): string {
  const label = strategy ?? HUMAN;
  return visibleLine(results.models.length > 1 ? `${modelLabel(results, model)} · ${label}` : label);
}

export function findGroup({ groups }: Results, model: number, strategy: string | null): Group | undefined {
  return groups.find((group) => group.model === model && group.strategy === strategy);
}
