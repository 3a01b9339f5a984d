import { precisionLabel } from '../../common/precision';
import type { Group, Results } from '../../formats/results';
import { editsLabel } from '../../trace/edits';
import { shortName } from '../../trace/runs';
import { visibleLine } from '../visible';

export const HUMAN = 'human text';

/** The shortest name that tells the model from the experiment's others. */
export function modelLabel({ models }: Results, index: number): string {
  const { id, precision, edits } = models[index];
  const name = models.some((other) => other.id !== id && shortName(other.id) === shortName(id))
    ? id
    : shortName(id);
  const reader = models.some((other) => other.precision !== precision)
    ? `${name} ${precisionLabel(models[index])}`
    : name;
  if (!edits) return reader;
  const label = editsLabel(edits);
  // Two edits can differ only in their texts.
  const isShared = models.some(
    (other, at) =>
      at !== index && other.id === id && other.precision === precision && editsLabel(other.edits) === label,
  );
  return `${reader}, ${label}${isShared ? ` (model ${index + 1})` : ''}`;
}

export function groupLabel(results: Results, { model, strategy }: Group): string {
  const label = strategy ?? HUMAN;
  return visibleLine(
    results.models.length > 1 || results.models[0].edits ? `${modelLabel(results, model)} · ${label}` : label,
  );
}

export function findGroup({ groups }: Results, model: number, strategy: string | null): Group | undefined {
  return groups.find((group) => group.model === model && group.strategy === strategy);
}
