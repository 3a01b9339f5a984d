// Greedy decoding under an adapter that is still changing. It does not touch the blocks, so their cache holds.
import { extend, prefixesOf, type Prefix } from '../../decoding/prefix';
import { adapt, featuresOf, type States } from '../../model/adapt/adapter';
import { gateLogit, logEnding, logGoingOn } from '../../model/adapt/gate';
import { rowOf, type Tensors } from '../../model/adapt/products';
import { endingBound, type AdapterSettings } from '../../trace/fit';
import type { Bench } from '../task';
import type { Continuation } from './losses';

export interface Written extends Continuation {
  prefixLength: number;
  /** By the self-terminating gate. */
  ended: boolean;
}

interface Lane extends Written {
  text: Prefix;
  logAlive: number;
}

/** They share their forward passes. More would spend longer on each other's cache than they save. */
export const LANES = 12;

/**
 * Continues the start of each text. As in the papers, a continuation has a fixed length and runs through end
 * tokens, so that ending early is no way to avoid repeating. A self-terminating one runs until it ends.
 */
export async function continueGreedily(
  { model, tokenizer, products, readout, hooks }: Bench,
  tensors: Tensors,
  texts: readonly string[],
  { prefix, continuation, reach, epsilon }: AdapterSettings,
): Promise<Written[]> {
  const statesAt = async (text: Prefix): Promise<States> => {
    const { states } = await model.predict({ prefix: text, views: [] }, hooks.signal);
    return states.slice(-1 - reach).map((state) => state.slice());
  };
  const goingOn = (states: States): number =>
    epsilon === undefined ? 0 : logGoingOn(gateLogit(tensors, featuresOf(tensors, states)), epsilon);

  const lanes: Lane[] = [];
  for (const text of texts) {
    const start = prefixesOf(
      tokenizer
        .encode(text)
        .slice(0, prefix)
        .map(({ id }) => id),
    );
    if (start.length === 0) continue;
    const earlier = await Promise.all(start.slice(0, -1).map(statesAt));
    const logAlive = earlier.reduce((total, states) => total + goingOn(states), 0);
    lanes.push({
      text: start.at(-1)!,
      logAlive,
      prefixLength: start.length,
      ids: [],
      states: [],
      ended: false,
    });
  }

  // Twice the bound, so that a text which broke it would show.
  const limit = epsilon === undefined ? continuation : 2 * endingBound(epsilon);
  const isOpen = ({ ended, ids, text }: Lane): boolean =>
    !ended && ids.length < limit && text.position < model.context;
  for (let open = lanes; open.length > 0; open = open.filter(isOpen)) {
    const rows = await Promise.all(open.map(({ text }) => statesAt(text)));
    const { logprobs } = await readout.read((await adapt(products, tensors, rows)).output);
    open.forEach((lane, row) => {
      const own = rowOf(logprobs, row);
      let top = 0;
      for (let id = 1; id < own.length; id++) if (own[id] > own[top]) top = id;
      lane.logAlive += goingOn(rows[row]);
      lane.ended = logEnding(lane.logAlive) > lane.logAlive + own[top];
      if (lane.ended) return;
      lane.ids.push(top);
      lane.states.push(rows[row]);
      lane.text = extend(lane.text, top);
    });
  }
  return lanes;
}
