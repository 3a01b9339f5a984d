import { layerHookPoint, type Probe, type Probed } from '../../decoding/activations';
import type { HookPoint } from '../graph/hook-points';
import { DeviceKVStore } from '../kv-cache/device-store';
import { HostKVStore } from '../kv-cache/host-store';
import { MAX_ROWS, type ForwardPass } from '../kv-cache/kv-store';
import { PerSequenceKV } from '../kv-cache/per-sequence';
import { PrefixCache, type CacheNode } from '../kv-cache/prefix-cache';
import type { ModelSource } from '../source';
import { readCaptured } from './captured';
import { openDecoderSessions } from './decoder-session';
import { embedderOf } from './embedding';
import { bytesPerToken } from './memory';
import { probeReaderOf, type ProbeReader } from './probe';
import type { Feeds, SessionOptions } from './session';
import { editsKey } from './state-edit';

/** The transformer blocks and their KV cache. */
export interface Decoder {
  readonly prefixCache: PrefixCache;
  /**
   * One forward pass towards giving these nodes their states. False if they all had them. Prefill and decode steps
   * are the same pass: it takes the tokens that the cache lacks, so a long prompt is prefilled in chunks.
   */
  forward(nodes: readonly CacheNode[]): Promise<boolean>;
  /** Runs the node, which has its states, once more, with as many of its ancestors as the probe asks for. */
  probe(node: CacheNode, probe: Probe): Promise<Probed>;
  dispose(): Promise<void>;
}

/** What the cache may hold beyond the texts in use. */
const CACHE_BYTES = 256e6;
const MAX_CACHED_TOKENS = 1 << 15;
/** Attention's working space grows with rows × cached tokens, so the prefill of a long text goes in smaller chunks. */
const MAX_SCORES = 1 << 20;
const MIN_ROWS = 16;

export async function openDecoder(source: ModelSource, sessionOptions: SessionOptions): Promise<Decoder> {
  const { architecture, weights } = source;
  const { blocks } = architecture;
  const embed = embedderOf(weights, architecture);
  const store = sessionOptions.provider === 'webgpu' ? new DeviceKVStore(sessionOptions) : new HostKVStore();
  const sessions = await openDecoderSessions(source, store, sessionOptions);
  const prefixCache = new PrefixCache(
    store,
    Math.min(MAX_CACHED_TOKENS, Math.ceil(CACHE_BYTES / bytesPerToken(architecture, source.precision))),
  );
  const onlyAttends = blocks.every(({ mixer }) => mixer.part.kind === 'attention');
  const perSequence = store instanceof HostKVStore && onlyAttends ? new PerSequenceKV(store) : undefined;
  let probeReader: ProbeReader | undefined;

  async function feedsOf(rows: readonly CacheNode[], pass: ForwardPass): Promise<Feeds> {
    return {
      ...(pass.sequences > 1 ? perSequence!.feeds(pass) : await store.feeds(pass.past)),
      ...embed(rows),
    };
  }

  async function forward(nodes: readonly CacheNode[]): Promise<boolean> {
    const lineage = prefixCache.lineage(nodes);
    const unrun = lineage.filter(({ states }) => !states);
    if (unrun.length === 0) return false;
    const cached = lineage.length - unrun.length;
    const affordable = Math.floor(MAX_SCORES / (cached + 1));
    const rows = unrun.slice(0, Math.min(MAX_ROWS, Math.max(MIN_ROWS, affordable)));

    const pass = perSequence?.place(rows, cached) ?? prefixCache.place(rows);
    const outputs = await sessions.run(pass, await feedsOf(rows, pass));
    const data = outputs.captured.data as Float32Array;
    const stride = data.length / rows.length;
    // One text's tokens mostly leave the cache together. Others get copies, so that one does not keep its whole pass.
    const isOneText = rows.every(({ parent }, row) => row === 0 || parent === rows[row - 1]);
    const captured = rows.map((_, row) => {
      const own = data.subarray(row * stride, (row + 1) * stride);
      return readCaptured(architecture, isOneText ? own : own.slice());
    });
    const states = captured.map((own) => own.states);
    // Before the cache takes them, so that an edit that fails leaves no unedited state under its key.
    await applyStateEdits(rows, states, layerHookPoint(blocks.length));
    store.append(outputs, rows.length);
    rows.forEach((node, row) => prefixCache.commit(node, states[row], captured[row].routing));
    return true;
  }

  async function runProbe(node: CacheNode, probe: Probe): Promise<Probed> {
    const reader = (probeReader ??= probeReaderOf(source));
    const rows = copiesOf(node, probe.kind === 'capture' ? probe.tokens : 1);
    const pass = { ...prefixCache.place(rows), probe };
    const values = await sessions.probe(pass, await feedsOf(rows, pass), reader.points(probe));
    return reader.read(probe, values, rows.at(-1)!);
  }

  return {
    prefixCache,
    forward,
    probe: runProbe,
    async dispose() {
      perSequence?.release();
      await store.dispose();
      await sessions.release();
    },
  };
}

/** The last tokens up to the node, as nodes that have not been run and that the cache does not know of. */
function copiesOf(node: CacheNode, count: number): CacheNode[] {
  const before = count > 1 && node.parent ? copiesOf(node.parent, count - 1) : [];
  return [...before, { ...node, parent: before.at(-1) ?? node.parent, states: undefined }];
}

/** A pass may hold rows with different edits. `states` has each row's layers, the last of them at `lastPoint`. */
async function applyStateEdits(
  rows: readonly CacheNode[],
  states: readonly Float32Array[][],
  lastPoint: HookPoint,
): Promise<void> {
  const lastState = (node: CacheNode): Float32Array => (node.states ?? states[rows.indexOf(node)]).at(-1)!;
  for (const [key, edits] of new Map(rows.map(({ edits }) => [editsKey(edits), edits]))) {
    for (const edit of edits) {
      if (edit.at !== lastPoint) throw new RangeError(`A query can edit ${lastPoint}, but not ${edit.at}.`);
      const own = rows.filter((node) => editsKey(node.edits) === key);
      await edit.apply(
        own.map((node) => ({
          token: node.token,
          state: lastState(node),
          previous: node.parent ? lastState(node.parent) : undefined,
        })),
      );
    }
  }
}
