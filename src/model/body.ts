import { DeviceStore } from './cache/device-store';
import { HostStore } from './cache/host-store';
import { Lanes } from './cache/lanes';
import { MAX_ROWS } from './cache/pass';
import { Tree, type Entry } from './cache/tree';
import { embedderOf } from './embedding';
import { buildBlocks } from './graph/blocks';
import { Scope } from './graph/scope';
import { bytesPerToken } from './memory';
import { openSession, type Placement } from './runtime/session';
import type { Source } from './source';

/** The blocks and their cache. */
export interface Body {
  readonly tree: Tree;
  /** One forward pass towards giving these entries their states. False if they all had them. */
  advance(entries: readonly Entry[]): Promise<boolean>;
  dispose(): Promise<void>;
}

/** What the cache may hold beyond the texts in use. */
const CACHE_BYTES = 256e6;
const MAX_CACHED_TOKENS = 1 << 15;
/** Attention's working space grows with rows × cached tokens, so a long text goes in shorter passes. */
const MAX_SCORES = 1 << 20;
const MIN_ROWS = 16;

export async function openBody(
  { architecture, weights, matrices }: Source,
  placement: Placement,
): Promise<Body> {
  const { hidden, blocks } = architecture;
  const embed = embedderOf(weights, architecture);
  const store = placement.provider === 'webgpu' ? new DeviceStore() : new HostStore();
  const scope = new Scope(weights, matrices, (graph, pool) => store.read(graph, pool));
  buildBlocks(scope, architecture);
  const { feeders } = scope;
  const session = await openSession(scope.graph, placement, store.write(scope.graph, scope.pools));
  const tree = new Tree(
    store,
    Math.min(MAX_CACHED_TOKENS, Math.ceil(CACHE_BYTES / bytesPerToken(architecture))),
  );
  const onlyAttends = blocks.every(({ mixer }) => mixer.part.kind === 'attention');
  const lanes = store instanceof HostStore && onlyAttends ? new Lanes(store) : undefined;
  const stride = (blocks.length + 1) * hidden;

  async function advance(entries: readonly Entry[]): Promise<boolean> {
    const lineage = tree.lineage(entries);
    const unrun = lineage.filter(({ states }) => !states);
    if (unrun.length === 0) return false;
    const cached = lineage.length - unrun.length;
    const affordable = Math.floor(MAX_SCORES / (cached + 1));
    const rows = unrun.slice(0, Math.min(MAX_ROWS, Math.max(MIN_ROWS, affordable)));

    const data = new Float32Array(rows.length * hidden);
    rows.forEach((entry, row) => embed(entry, data.subarray(row * hidden, (row + 1) * hidden)));
    const pass = lanes?.place(rows, cached) ?? tree.place(rows);
    const feeds = pass.lanes > 1 ? lanes!.feeds(pass) : store.feeds(pass.past);
    feeds.embeddings = { data, dims: [rows.length, hidden] };
    for (const [name, feeder] of feeders) feeds[name] = feeder(pass);

    const outputs = await session.run(feeds);
    store.append(outputs, rows.length);
    rows.forEach((entry, row) => {
      // A copy, so that one surviving entry does not keep a whole pass in memory.
      const own = (outputs.states.data as Float32Array).slice(row * stride, (row + 1) * stride);
      const layer = (_: unknown, index: number): Float32Array =>
        own.subarray(index * hidden, (index + 1) * hidden);
      tree.settle(entry, Array.from({ length: blocks.length + 1 }, layer));
    });
    return true;
  }

  return {
    tree,
    advance,
    dispose() {
      lanes?.release();
      store.dispose();
      return session.release();
    },
  };
}
