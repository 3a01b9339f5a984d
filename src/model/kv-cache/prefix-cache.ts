import { editsAt, type ActivationEdit, type Routing } from '../../decoding/activations';
import type { Prefix, SoftToken } from '../../decoding/prefix';
import { editsKey, type StateEdit } from '../runtime/state-edit';
import type { ForwardPass, KVStore } from './kv-store';

/** One token after one particular prefix, under one list of edits. */
export interface CacheNode {
  readonly parent: CacheNode | null;
  readonly key: NodeKey;
  readonly token: number;
  readonly position: number;
  readonly softToken?: SoftToken;
  readonly edits: readonly StateEdit[];
  /** Those that hold at its position. */
  readonly activationEdits: readonly ActivationEdit[];
  readonly children: Map<NodeKey, CacheNode>;
  /** Absent until the token has been through the blocks. */
  states?: readonly Float32Array[];
  routing?: readonly (Routing | null)[];
  slot: number;
  column: number;
  /** When it, or a descendant, was last wanted. */
  used: number;
  dropped: boolean;
}

/** What tells a node from its siblings. */
type NodeKey = number | string;

/** After an eviction this share of the limit is left, so that evictions are rare. */
const KEPT_SHARE = 0.8;
/** The cache may outgrow its allowance up to this many times the most tokens that were ever wanted at once. */
const HEADROOM = 1.5;

/**
 * Which slot of the KV cache holds each token. The tokens form a tree, so that sequences with a common prefix share
 * its keys and values. Edited and unedited texts never share a tree, and two edited ones part at the first position
 * where their edits differ.
 */
export class PrefixCache {
  private readonly roots = new Map<NodeKey, CacheNode>();
  private readonly known = new WeakMap<Prefix, { key: string; node: CacheNode }>();
  private readonly editNumbers = new WeakMap<ActivationEdit, number>();
  private editCount = 0;
  /** By slot. Slot 0 has no node. */
  private readonly slots = new Array<CacheNode>(1);
  private unrun: CacheNode[] = [];
  private clock = 0;
  private limit: number;

  /** `allowance` is in tokens. */
  constructor(
    private readonly store: Pick<KVStore, 'swap' | 'truncate'>,
    private readonly allowance: number,
  ) {
    this.limit = allowance;
  }

  /** Equal inputs under equal edits get the same node. It is good until the next `evict`. */
  nodeOf(
    prefix: Prefix,
    edits: readonly StateEdit[] = [],
    activationEdits: readonly ActivationEdit[] = [],
  ): CacheNode {
    const key = editsKey(edits) + this.keyOf(activationEdits);
    const unknown: Prefix[] = [];
    let node: CacheNode | null = null;
    for (let link: Prefix | null = prefix; link && !node; link = link.parent) {
      const known = this.known.get(link);
      if (known?.key === key && !known.node.dropped) node = known.node;
      else unknown.push(link);
    }
    for (const link of unknown.reverse()) {
      node = this.childOf(node, link, edits, activationEdits);
      this.known.set(link, { key, node });
    }
    return node!;
  }

  /** These nodes and their ancestors, each after its parent, marked as just used. */
  lineage(nodes: readonly CacheNode[]): CacheNode[] {
    const now = ++this.clock;
    const lineage: CacheNode[] = [];
    for (const last of nodes) {
      const chain: CacheNode[] = [];
      for (let node: CacheNode | null = last; node && node.used < now; node = node.parent) {
        node.used = now;
        chain.push(node);
      }
      for (let index = chain.length - 1; index >= 0; index--) lineage.push(chain[index]);
    }
    this.limit = Math.max(this.limit, Math.ceil(HEADROOM * lineage.length));
    return lineage;
  }

  /** Moves the rows' cached ancestors to the first slots, so that the pass reads no other branch's tokens. */
  place(rows: readonly CacheNode[]): ForwardPass {
    const cached = this.lineage(rows).filter(({ states }) => states);
    const past = this.moveToFront(cached);
    for (const node of cached) node.column = node.slot;
    rows.forEach((node, row) => (node.column = past + row));
    return { rows, past, sequences: 1 };
  }

  /** Notes that the store has appended this node. */
  commit(node: CacheNode, states: readonly Float32Array[], routing?: CacheNode['routing']): void {
    node.states = states;
    node.routing = routing;
    node.slot = this.slots.push(node) - 1;
  }

  /** Drops nodes that were never run and, over the limit, those unused for longest. */
  evict(): void {
    for (const node of this.unrun) if (!node.states) this.drop(node);
    this.unrun = [];
    if (this.slots.length - 1 <= this.limit) return;
    // An ancestor is never older than its descendants, so it is dropped after them.
    const byWorth = this.slots.slice(1).sort((a, b) => b.used - a.used || a.position - b.position);
    for (const node of byWorth.splice(Math.floor(KEPT_SHARE * this.limit))) this.drop(node);
    this.slots.length = this.moveToFront(byWorth);
    this.store.truncate(this.slots.length);
  }

  /** Drops everything, so that what follows does not depend on what came before. */
  clear(): void {
    for (const node of this.slots.splice(1)) this.drop(node);
    this.store.truncate(1);
    this.limit = this.allowance;
  }

  private keyOf(edits: readonly ActivationEdit[]): string {
    for (const edit of edits) if (!this.editNumbers.has(edit)) this.editNumbers.set(edit, this.editCount++);
    return edits.map((edit) => ` edit ${this.editNumbers.get(edit)}`).join('');
  }

  private childOf(
    parent: CacheNode | null,
    prefix: Prefix,
    edits: readonly StateEdit[],
    everywhere: readonly ActivationEdit[],
  ): CacheNode {
    const { token, position, softToken } = prefix;
    const activationEdits = editsAt(everywhere, position);
    const input = softToken ? JSON.stringify([token, softToken.ids, softToken.weights]) : token;
    const content = activationEdits.length > 0 ? input + this.keyOf(activationEdits) : input;
    // A root's descendants inherit its state edits.
    const key = parent ? content : `${editsKey(edits)} ${everywhere.length > 0} ${content}`;
    const siblings = parent?.children ?? this.roots;
    const listed = siblings.get(key);
    if (listed) return listed;
    const node: CacheNode = {
      parent,
      key,
      token,
      position,
      softToken,
      edits,
      activationEdits,
      children: new Map(),
      slot: 0,
      column: 0,
      used: 0,
      dropped: false,
    };
    siblings.set(key, node);
    this.unrun.push(node);
    return node;
  }

  private drop(node: CacheNode): void {
    (node.parent?.children ?? this.roots).delete(node.key);
    node.states = undefined;
    node.dropped = true;
  }

  /** Returns the first slot after them. */
  private moveToFront(nodes: readonly CacheNode[]): number {
    const end = nodes.length + 1;
    const strays = nodes.filter(({ slot }) => slot >= end);
    const wanted = new Set(strays.length > 0 ? nodes : []);
    let free = 1;
    for (const stray of strays) {
      while (wanted.has(this.slots[free])) free++;
      const other = this.slots[free];
      this.store.swap(free, stray.slot);
      [this.slots[free], this.slots[stray.slot]] = [stray, other];
      [stray.slot, other.slot] = [free, stray.slot];
    }
    return end;
  }
}
