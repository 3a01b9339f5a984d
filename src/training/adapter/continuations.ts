// Greedy decoding under an adapter that is still changing. No block reads its output, so their cache holds.
import { extend, prefixesOf, type Prefix } from '../../decoding/prefix';
import { extent } from '../../decoding/selection';
import { adapt } from '../../model/adapt/adapter';
import { gateLogit, logEnding, logGoingOn } from '../../model/adapt/gate';
import { rowOf, type Tensors } from '../../model/adapt/products';
import { readerOf, type Input, type Unread } from '../../model/adapt/recall';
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
  /** These two are of the token before the text's last. */
  parent?: Input;
  logAlive: number;
}

/** They share their forward passes. More would spend longer on each other's cache than they save. */
export const LANES = 12;

/**
 * Continues the start of each text. As in the papers, a continuation has a fixed length and runs through end
 * tokens, so that ending early is no way to avoid repeating. A self-terminating one runs until it ends.
 */
export async function continueGreedily(
  { model, tokenizer, source, products, readout, hooks }: Bench,
  tensors: Tensors,
  texts: readonly string[],
  { prefix, continuation, epsilon }: AdapterSettings,
): Promise<Written[]> {
  const reader = readerOf(source, products, tensors);
  const run = async (text: Prefix, parent?: Input | number): Promise<Unread> => {
    const { states } = await model.predict({ prefix: text, views: [] }, hooks.signal);
    return { token: text.token, state: states.at(-1)!.slice(), parent };
  };
  const goingOn = (input: Input): number =>
    epsilon === undefined ? 0 : logGoingOn(gateLogit(tensors, input), epsilon);

  const lanes: Lane[] = [];
  for (const text of texts) {
    const start = prefixesOf(
      tokenizer
        .encode(text)
        .slice(0, prefix)
        .map(({ id }) => id),
    );
    if (start.length === 0) continue;
    const earlier = await reader.read(
      await Promise.all(start.slice(0, -1).map((link, at) => run(link, at > 0 ? at - 1 : undefined))),
    );
    const logAlive = earlier.reduce((total, input) => total + goingOn(input), 0);
    const written = { prefixLength: start.length, ids: [], inputs: [], ended: false };
    lanes.push({ ...written, text: start.at(-1)!, parent: earlier.at(-1), logAlive });
  }

  // Twice the bound, so that a text which broke it would show.
  const limit = epsilon === undefined ? continuation : 2 * endingBound(epsilon);
  const isOpen = ({ ended, ids, text }: Lane): boolean =>
    !ended && ids.length < limit && text.position < model.context;
  for (let open = lanes; open.length > 0; open = open.filter(isOpen)) {
    const inputs = await reader.read(await Promise.all(open.map(({ text, parent }) => run(text, parent))));
    const { logprobs } = await readout.read((await adapt(products, tensors, inputs)).output);
    open.forEach((lane, row) => {
      const own = rowOf(logprobs, row);
      const { top } = extent(own);
      lane.logAlive += goingOn(inputs[row]);
      lane.ended = logEnding(lane.logAlive) > lane.logAlive + own[top];
      if (lane.ended) return;
      lane.ids.push(top);
      lane.inputs.push((lane.parent = inputs[row]));
      lane.text = extend(lane.text, top);
    });
  }
  return lanes;
}
