// What every pass brings back for each of its tokens, and the cache keeps.
import { layerHookPoint, type Routing } from '../../decoding/activations';
import type { Architecture } from '../families/architecture';
import type { HookPoint } from '../graph/hook-points';

export interface Captured {
  states: Float32Array[];
  routing?: (Routing | null)[];
}

/** The lens may be asked later for any layer of a cached token, so all are kept. The routers' choices follow. */
export function capturedPoints({ blocks }: Architecture): HookPoint[] {
  const routers = blocks.flatMap(({ feedForward: { part } }, block): HookPoint[] =>
    part.kind === 'experts' ? [`blocks.${block}.router`] : [],
  );
  return [...Array.from({ length: blocks.length + 1 }, (_, layer) => layerHookPoint(layer)), ...routers];
}

/** `data` is one row of the graph's `captured`. */
export function readCaptured({ blocks, hidden }: Architecture, data: Float32Array): Captured {
  let at = 0;
  const take = (count: number): Float32Array => data.subarray(at, (at += count));
  const states = Array.from({ length: blocks.length + 1 }, () => take(hidden));
  if (at === data.length) return { states };
  const routing = blocks.map(({ feedForward: { part } }) =>
    part.kind === 'experts' ? { experts: [...take(part.chosen)], weights: [...take(part.chosen)] } : null,
  );
  return { states, routing };
}
