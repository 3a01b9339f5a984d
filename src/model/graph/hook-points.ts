// Named places in the decoder, at which a value can be captured or edited. The names follow TransformerLens.
// Blocks are numbered from 0 and the lens's layers from 1, so block 3 writes layer 4.
import type { EditPoint } from '../../decoding/activations';
import type { Architecture, Projection } from '../families/architecture';
import { namedProjections, type ProjectionSite } from '../families/projections';
import type { Graph, Value } from './builder';

/** Those that a query can edit, each projection's output, and the experts that a router chose, then their weights. */
export type HookPoint = EditPoint | `blocks.${number}.${ProjectionSite | 'router'}`;

/**
 * What a probe can read. `attn.v` has the pass's own values, and `attn.cached_v` those of the KV cache. In a mixture,
 * `mlp.experts` has the chosen experts' weighted outputs, and `mlp.result` the whole before the sublayer's last norm.
 */
export type ProbePoint = EditPoint | `blocks.${number}.${ProbeSite}`;
type ProbeSite =
  | `attn.${'pattern' | 'v' | 'cached_v' | 'gate' | 'result'}`
  | `mlp.${'experts' | 'result'}`
  | 'router'
  | 'resid.mid'
  | 'per_layer.out';

/** A change that is built into the graph, and so holds for everything that the loaded model runs. */
export interface GraphEdit {
  at: HookPoint;
  /** Returns what takes the place of `output`. `input` is what the projection read, or else `output` itself. */
  apply(graph: Graph, output: Value, input: Value): Value;
}

/** What the decoder's graph does at its hook points. One that is named nowhere here costs nothing. */
export interface Hooks {
  /** Returned for each token, side by side, after any edit. */
  capture: readonly HookPoint[];
  edits: readonly GraphEdit[];
  /** Builds the hooked graph, which takes each query's own edits and gives out the probe points. */
  isHooked: boolean;
}

/** Those of all the blocks. The LM head is not among them. */
export function projectionHookPoints({ blocks }: Architecture): Map<Projection, HookPoint> {
  return new Map(
    blocks.flatMap((block, index) =>
      namedProjections(block).map(([site, projection]) => [projection, `blocks.${index}.${site}`] as const),
    ),
  );
}
