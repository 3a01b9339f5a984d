import { InputError } from '../common/errors';
import { checkLimit } from '../common/limits';
import type { Argument } from '../decoding/description';

const MAX_SWEEP_POINTS = 1000;

type Values = Record<string, Argument>;

/** The template under every combination of the values, the last name changing fastest. */
export function expand(
  template: string,
  sweep: Record<string, readonly Argument[]>,
): { strategy: string; values: Values }[] {
  const unused = Object.keys(sweep).find((name) => !template.includes(`{${name}}`));
  if (unused !== undefined) {
    throw new InputError(`The sweep over "${unused}" needs {${unused}} in its strategy, ${template}.`);
  }
  const size = Object.values(sweep).reduce((product, values) => product * values.length, 1);
  checkLimit(`The sweep ${template}`, size, MAX_SWEEP_POINTS, 'strategies', 'Use fewer values.');

  const points = Object.entries(sweep).reduce<Values[]>(
    (points, [name, values]) =>
      points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
  return points.map((values) => ({
    strategy: template.replace(/\{([^{}]+)\}/g, (whole, name: string) =>
      Object.hasOwn(values, name) ? JSON.stringify(values[name]) : whole,
    ),
    values,
  }));
}
