import { InputError } from '../../trace/errors';
import type { Family, Metric } from './metric';
import { diversity } from './definitions/diversity';

/** Every metric, in the order of the docs. A new one is a file in definitions/ and a line here. */
const CATALOGUE: readonly (Metric | Family)[] = [diversity];

export const METRIC_FAMILIES: readonly Family[] = CATALOGUE.map((entry) =>
  'match' in entry
    ? entry
    : {
        pattern: entry.name,
        example: entry.name,
        match: (name) => (name === entry.name ? [entry] : undefined),
      },
);

/** Each metric once, under the name that its score will have. An unknown name is an InputError. */
export function findMetrics(names: readonly string[]): Metric[] {
  const metrics = names.flatMap((name) => {
    for (const family of METRIC_FAMILIES) {
      const found = family.match(name.trim().toLowerCase());
      if (found) return found;
    }
    const known = METRIC_FAMILIES.map(({ example }) => example).join(', ');
    throw new InputError(`There is no metric ${JSON.stringify(name)}. Choose from ${known}.`);
  });
  return [...new Map(metrics.map((metric) => [metric.name, metric])).values()];
}
