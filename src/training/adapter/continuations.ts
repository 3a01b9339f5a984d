// Greedy decoding under an adapter that is still changing. No block reads its output, so their cache holds.
import { extend, prefixesOf, type Prefix } from '../../decoding/prefix';
import { extent } from '../../decoding/selection';
import { endingBound, type AdapterSettings } from '../../formats/fit-settings';
import { adapt } from '../../model/adapters/adapter';
import {
  openContinuousCache,
  type AdapterInput,
  type PendingToken,
} from '../../model/adapters/continuous-cache';
import { gateLogit, logEnding, logGoingOn } from '../../model/adapters/self-terminating';
import { rowOf, type Tensors } from '../../model/runtime/matmul';
import type { TrainingContext } from '../context';
import type { Continuation } from './losses';

export interface Written extends Continuation {
  prefixLength: number;
  /** By the self-terminating gate. */
  ended: boolean;
}

interface OpenContinuation extends Written {
  text: Prefix;
  /** These two are of the token before the text's last. */
  parent?: AdapterInput;
  logAlive: number;
}

/** They share their forward passes. More would spend longer on each other's cache than they save. */
export const CONCURRENT_TEXTS = 12;

/**
 * Continues the start of each text. As in the papers, a continuation has a fixed length and runs through end
 * tokens, so that ending early is no way to avoid repeating. A self-terminating one runs until it ends.
 */
export async function continueGreedily(
  { model, tokenizer, source, matmul, differentiableHead, callbacks }: TrainingContext,
  tensors: Tensors,
  texts: readonly string[],
  { prefix, continuation, epsilon }: AdapterSettings,
): Promise<Written[]> {
  const continuousCache = openContinuousCache(source, matmul, tensors);
  const run = async (text: Prefix, parent?: AdapterInput | number): Promise<PendingToken> => {
    const { states } = await model.predict({ prefix: text, lensRequests: [] }, callbacks.signal);
    return { token: text.token, state: states.at(-1)!.slice(), parent };
  };
  const goingOn = (input: AdapterInput): number =>
    epsilon === undefined ? 0 : logGoingOn(gateLogit(tensors, input), epsilon);

  const continuations: OpenContinuation[] = [];
  for (const text of texts) {
    const start = prefixesOf(
      tokenizer
        .encode(text)
        .slice(0, prefix)
        .map(({ id }) => id),
    );
    if (start.length === 0) continue;
    const earlier = await continuousCache.read(
      await Promise.all(start.slice(0, -1).map((link, at) => run(link, at > 0 ? at - 1 : undefined))),
    );
    const logAlive = earlier.reduce((total, input) => total + goingOn(input), 0);
    const written = { prefixLength: start.length, ids: [], inputs: [], ended: false };
    continuations.push({ ...written, text: start.at(-1)!, parent: earlier.at(-1), logAlive });
  }

  // Twice the bound, so that a text which broke it would show.
  const limit = epsilon === undefined ? continuation : 2 * endingBound(epsilon);
  const isOpen = ({ ended, ids, text }: OpenContinuation): boolean =>
    !ended && ids.length < limit && text.position < model.context;
  for (let open = continuations; open.length > 0; open = open.filter(isOpen)) {
    const inputs = await continuousCache.read(
      await Promise.all(open.map(({ text, parent }) => run(text, parent))),
    );
    const { logprobs } = await differentiableHead.read((await adapt(matmul, tensors, inputs)).output);
    open.forEach((continued, row) => {
      const own = rowOf(logprobs, row);
      const { top } = extent(own);
      continued.logAlive += goingOn(inputs[row]);
      continued.ended = logEnding(continued.logAlive) > continued.logAlive + own[top];
      if (continued.ended) return;
      continued.ids.push(top);
      continued.inputs.push((continued.parent = inputs[row]));
      continued.text = extend(continued.text, top);
    });
  }
  return continuations;
}
