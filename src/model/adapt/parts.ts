// Puts a source's adapter, and any view's tuned lens, between a network's body and its head.
import type { Body } from '../body';
import type { Head } from '../head';
import type { Placement } from '../runtime/session';
import type { Source } from '../source';
import { adapt } from './adapter';
import { ending } from './ending-head';
import { gateLogit, logGoingOn } from './gate';
import { openProducts, rowOf, type Products } from './products';
import { readerOf, type Input, type Reader } from './recall';
import { translating } from './tuned-lens';

export interface Parts {
  body: Body;
  head: Head;
}

export function adaptParts(source: Source, parts: Parts, placement: Placement): Parts {
  const { architecture, adapter } = source;
  let opened: Promise<Products> | undefined;
  const products = (): Promise<Products> => (opened ??= openProducts({ ...placement, profile: undefined }));
  const head: Head = {
    ...translating(parts.head, products),
    dispose: () => parts.head.dispose().finally(() => opened?.then((own) => own.dispose())),
  };
  if (!adapter) return { body: parts.body, head };

  const { tensors, gate } = adapter;
  const kept = new WeakMap<readonly Float32Array[], { input: Input; logAlive: number }>();
  let reader: Reader | undefined;
  const body: Body = {
    ...parts.body,
    // No block reads the last state, so the adapted one can take its place in the cache.
    async advance(entries) {
      const unrun = parts.body.tree.lineage(entries).filter(({ states }) => !states);
      if (unrun.length === 0) return false;
      const own = await products();
      await parts.body.advance(entries);
      const fresh = unrun.filter(({ states }) => states);
      const inputs = await (reader ??= readerOf(source, own, tensors)).read(
        fresh.map(({ token, states, parent }) => ({
          token,
          state: states!.at(-1)!.slice(),
          parent: parent ? (kept.get(parent.states!)?.input ?? fresh.indexOf(parent)) : undefined,
        })),
      );
      const { output } = await adapt(own, tensors, inputs);
      fresh.forEach(({ states, parent }, row) => {
        const before = parent ? kept.get(parent.states!)!.logAlive : 0;
        const step = gate ? logGoingOn(gateLogit(tensors, inputs[row]), gate.epsilon) : 0;
        kept.set(states!, { input: inputs[row], logAlive: before + step });
        states!.at(-1)!.set(rowOf(output, row));
      });
      return true;
    },
  };
  if (!gate) return { body, head };
  const layers = architecture.blocks.length;
  return {
    body,
    head: ending(head, {
      layers,
      endTokens: gate.endTokens,
      logAlive: (states) => kept.get(states)!.logAlive,
    }),
  };
}
