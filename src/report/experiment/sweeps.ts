import type { Group, Results, Sweep } from '../../formats/results';
import { visibleLine } from '../visible';
import { findGroup, modelLabel } from './groups';

export interface SweepLine {
  label: string;
  /** By rising x. */
  points: { x: number; group: Group }[];
}

/** A sweep along its numeric parameter with the most values: one line for each model and setting of the others. */
export function linesOf(
  results: Results,
  { template, points }: Sweep,
): { parameter?: string; lines: SweepLine[] } {
  const variety = (name: string): number => new Set(points.map(({ values }) => values[name])).size;
  const parameter = Object.keys(points[0].values)
    .filter((name) => variety(name) > 1 && points.every(({ values }) => typeof values[name] === 'number'))
    .sort((a, b) => variety(b) - variety(a))
    .at(0);
  if (parameter === undefined) return { lines: [] };

  const lines = new Map<string, SweepLine>();
  for (const model of results.models.keys()) {
    for (const { strategy, values } of points) {
      const fixed = template.replace(/\{([^{}]+)\}/g, (whole, name: string) =>
        name !== parameter && Object.hasOwn(values, name) ? String(values[name]) : whole,
      );
      const label = visibleLine(
        results.models.length > 1 ? `${modelLabel(results, model)} · ${fixed}` : fixed,
      );
      const group = findGroup(results, model, strategy);
      if (!lines.has(label)) lines.set(label, { label, points: [] });
      if (group) lines.get(label)!.points.push({ x: values[parameter] as number, group });
    }
  }
  for (const line of lines.values()) line.points.sort((a, b) => a.x - b.x);
  return { parameter, lines: [...lines.values()] };
}
