import { homedir } from 'node:os';
import { join } from 'node:path';
import { expandHome } from './hub/environment';

/** A path in Decode Lens's own cache folder, which holds only what can be made again. */
export function inUserCache(...names: string[]): string {
  const { DECODE_LENS_CACHE, XDG_CACHE_HOME } = process.env;
  const root = DECODE_LENS_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'decode-lens');
  return join(expandHome(root), ...names);
}
