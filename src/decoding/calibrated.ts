import { InputError } from '../trace/errors';
import type { Grid } from '../trace/grid';
import { argumentsOf } from './description';
import type { Setup } from './stage';

/** The grid for a calibrated cut, which must have been made at the temperature that the cut will see. */
export function gridFor(name: string, { grid, earlier }: Setup): Grid {
  if (!grid) {
    throw new InputError(
      `${name} needs a calibration grid. Make one with decode-lens calibrate, and pass it with --grid.`,
      'calibrate',
    );
  }
  const temperature = earlier
    .filter(({ description }) => description.name === 'temperature')
    .reduce((product, call) => product * Number(argumentsOf(call).value), 1);
  if (Math.abs(temperature - grid.temperature) < 1e-6) return grid;
  throw new InputError(
    `The grid is for temperature ${grid.temperature}, but ${name} sees temperature ${temperature}. ` +
      `Write temperature:${grid.temperature}+${name}, or calibrate at ${temperature}.`,
    'calibrate',
  );
}
