import type { Blend, Prefix } from '../../decoding/prefix';
import type { Pass } from './pass';
import type { Store } from './store';

/** One token after one particular start. */
export interface Entry {
  readonly parent: Entry | null;
  readonly token: number;
  readonly position: number;
  readonly blend?: Blend;
  /** A blend has no name, so it is not listed: only its own prefix finds it again. */
  readonly children: Map<number, Entry>;
  /** Absent until the token has been through the blocks. */
  states?: readonly Float32Array[];
  slot: number;
  column: number;
  /** When it, or a descendant, was last wanted. */
  used: number;
  dropped: boolean;
}

/** After an eviction this share of the limit is left, so that evictions are rare. */
const KEPT_SHARE = 0.8;
/** The cache may outgrow its allowance up to this many times the most tokens that were ever wanted at once. */
const HEADROOM = 1.5;

/** The cached tokens as a tree of shared starts, and which slot of the store holds each. */
export class Tree {
  private readonly roots = new Map<number, Entry>();
  private readonly known = new WeakMap<Prefix, Entry>();
  /** By slot. Slot 0 has no entry. */
  private readonly slots = new Array<Entry>(1);
  private unrun: Entry[] = [];
  private clock = 0;
  private limit: number;

  /** `allowance` is in tokens. */
  constructor(
    private readonly store: Pick<Store, 'swap' | 'truncate'>,
    private readonly allowance: number,
  ) {
    this.limit = allowance;
  }

  /** Equal token sequences get the same entry. It is good until the next `tidy`. */
  entryOf(prefix: Prefix): Entry {
    const unknown: Prefix[] = [];
    let entry: Entry | null = null;
    for (let link: Prefix | null = prefix; link && !entry; link = link.parent) {
      const known = this.known.get(link);
      if (known && !known.dropped) entry = known;
      else unknown.push(link);
    }
    for (const link of unknown.reverse()) this.known.set(link, (entry = this.childOf(entry, link)));
    return entry!;
  }

  /** These entries and their ancestors, each after its parent, marked as just used. */
  lineage(entries: readonly Entry[]): Entry[] {
    const now = ++this.clock;
    const lineage: Entry[] = [];
    for (const last of entries) {
      const chain: Entry[] = [];
      for (let entry: Entry | null = last; entry && entry.used < now; entry = entry.parent) {
        entry.used = now;
        chain.push(entry);
      }
      for (let index = chain.length - 1; index >= 0; index--) lineage.push(chain[index]);
    }
    this.limit = Math.max(this.limit, Math.ceil(HEADROOM * lineage.length));
    return lineage;
  }

  /** Moves the rows' cached ancestors to the first slots, so that the pass reads no other branch's tokens. */
  place(rows: readonly Entry[]): Pass {
    const cached = this.lineage(rows).filter(({ states }) => states);
    const past = this.moveToFront(cached);
    for (const entry of cached) entry.column = entry.slot;
    rows.forEach((entry, row) => (entry.column = past + row));
    return { rows, past, lanes: 1 };
  }

  /** Notes that the store has appended this entry. */
  settle(entry: Entry, states: readonly Float32Array[]): void {
    entry.states = states;
    entry.slot = this.slots.push(entry) - 1;
  }

  /** Drops entries that were never run and, over the limit, those unused for longest. */
  tidy(): void {
    for (const entry of this.unrun) if (!entry.states) this.drop(entry);
    this.unrun = [];
    if (this.slots.length - 1 <= this.limit) return;
    // An ancestor is never older than its descendants, so it is dropped after them.
    const byWorth = this.slots.slice(1).sort((a, b) => b.used - a.used || a.position - b.position);
    for (const entry of byWorth.splice(Math.floor(KEPT_SHARE * this.limit))) this.drop(entry);
    this.slots.length = this.moveToFront(byWorth);
    this.store.truncate(this.slots.length);
  }

  /** Drops everything, so that what follows does not depend on what came before. */
  clear(): void {
    for (const entry of this.slots.splice(1)) this.drop(entry);
    this.store.truncate(1);
    this.limit = this.allowance;
  }

  private childOf(parent: Entry | null, { token, position, blend }: Prefix): Entry {
    const siblings = parent?.children ?? this.roots;
    const listed = blend ? undefined : siblings.get(token);
    if (listed) return listed;
    const children = new Map<number, Entry>();
    const entry: Entry = {
      parent,
      token,
      position,
      blend,
      children,
      slot: 0,
      column: 0,
      used: 0,
      dropped: false,
    };
    if (!blend) siblings.set(token, entry);
    this.unrun.push(entry);
    return entry;
  }

  private drop(entry: Entry): void {
    if (!entry.blend) (entry.parent?.children ?? this.roots).delete(entry.token);
    entry.states = undefined;
    entry.dropped = true;
  }

  /** Returns the first slot after them. */
  private moveToFront(entries: readonly Entry[]): number {
    const end = entries.length + 1;
    const strays = entries.filter(({ slot }) => slot >= end);
    const wanted = new Set(strays.length > 0 ? entries : []);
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
