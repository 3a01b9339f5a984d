import { WriteStream } from 'node:tty';
import { createColors } from 'picocolors';

/** Node's own test honours NO_COLOR, FORCE_COLOR and TERM=dumb, but does not know of pipes. */
export const COLOURED =
  (process.stdout.isTTY || 'FORCE_COLOR' in process.env) && WriteStream.prototype.hasColors();

export const { bold, dim, underline } = createColors(COLOURED);

/** From the 256-colour palette, darker at each step, so that the order survives colour blindness. */
const TINTS = [230, 222, 215, 209, 204];

export const TINT_LEVELS = TINTS.length + 1;

/** Level 0 is clear. The others put black on a light ground, which reads in light and dark terminals. */
export function tint(text: string, level: number): string {
  if (!COLOURED || level < 1) return text;
  const on = `\x1b[38;5;16;48;5;${TINTS[Math.min(TINTS.length, Math.floor(level)) - 1]}m`;
  // A colour left on at a line's end would fill the rest of that line.
  return text.replace(/[^\n]+/g, (line) => `${on}${line}\x1b[39;49m`);
}
