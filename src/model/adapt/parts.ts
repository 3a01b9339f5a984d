// Puts a source's adapter, and any view's tuned lens, between a network's body and its head.
import type { Body } from '../body';
import type { Head } from '../head';
import type { Placement } from '../runtime/session';
import type { Source } from '../source';
import { adapt, featuresOf, type States } from './adapter';
import { ending } from './ending-head';
import { gateLogit, logGoingOn } from './gate';
import { openProducts, rowOf, type Products } from './products';
import { translating } from './tuned-lens';

export interface Parts {
  body: Body;
  head: Head;
}

export function adaptParts({ architecture, adapter }: Source, parts: Parts, placement: Placement): Parts {
  let opened: Promise<Products> | undefined;
  const products = (): Promise<Products> => (opened ??= openProducts({ ...placement, profile: undefined }));
  const head: Head = {
    ...translating(parts.head, products),
    dispose: () => parts.head.dispose().finally(() => opened?.then((own) => own.dispose())),
  };
  if (!adapter) return { body: parts.body, head };

  const { tensors, gate } = adapter;
  const logAlive = new WeakMap<States, number>();
  const body: Body = {
    ...parts.body,
    // No block reads the last state, so the adapted one can take its place in the cache.
    async advance(entries) {
      const unrun = parts.body.tree.lineage(entries).filter(({ states }) => !states);
      if (unrun.length === 0) return false;
      const own = await products();
      await parts.body.advance(entries);
      const fresh = unrun.filter(({ states }) => states);
      for (const { states, parent } of gate ? fresh : []) {
        const step = logGoingOn(gateLogit(tensors, featuresOf(tensors, states!)), gate!.epsilon);
        logAlive.set(states!, (parent ? logAlive.get(parent.states!)! : 0) + step);
      }
      const { output } = await adapt(
        own,
        tensors,
        fresh.map(({ states }) => states!),
      );
      fresh.forEach(({ states }, row) => states!.at(-1)!.set(rowOf(output, row)));
      return true;
    },
  };
  if (!gate) return { body, head };
  const layers = architecture.blocks.length;
  return {
    body,
    head: ending(head, { layers, endTokens: gate.endTokens, logAlive: (states) => logAlive.get(states)! }),
  };
}
