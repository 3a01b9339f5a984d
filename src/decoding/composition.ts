import { InputError } from '../common/errors';
import { isDeterministic, type StageCall } from './description';

/** The one stage that may follow a pick or a search, since it takes over only once they are done. */
export const GREEDY_ANSWER = 'greedy-answer';
/** The one search that corrects the stages before it, and so needs some. */
export const GLOBAL = 'global';

/** Refuses a chain that means nothing, with the reason. */
export function checkComposition(calls: readonly StageCall[]): void {
  calls.forEach((call, index) => {
    const reason = objectionTo(call, calls.slice(0, index));
    if (reason) throw new InputError(reason);
  });
}

function objectionTo(call: StageCall, earlier: readonly StageCall[]): string | undefined {
  const { name, kind } = call.description;
  if (name === GLOBAL && earlier.every(({ description }) => description.name === 'sample')) {
    return `${name} corrects the cuts before it, and there are none: write one first, as in top-k:50+${name}.`;
  }
  const previous = earlier.at(-1);
  if (!previous) return undefined;
  const before = previous.description;
  if (before.name === GREEDY_ANSWER) return `${name} cannot follow ${before.name}, which must come last.`;
  if (name === GREEDY_ANSWER) return undefined;
  if (kind === 'layer') {
    return before.kind === 'layer'
      ? `${before.name} and ${name} both choose the layer: keep one.`
      : `${name} chooses the layer, which would discard what ${before.name} did: put it first.`;
  }
  if (before.kind === 'search') {
    return kind === 'search' || kind === 'pick'
      ? `${name} cannot follow ${before.name}, which has already chosen the whole text: keep one.`
      : `${name} cannot follow ${before.name}, which searches over the stages before it: put it earlier.`;
  }
  if (before.kind !== 'pick') return undefined;
  if (kind === 'pick' || (kind === 'search' && isDeterministic(call))) {
    return `${before.name} and ${name} both pick the token: keep one.`;
  }
  if (kind !== 'search')
    return `${name} cannot follow ${before.name}, which picks the token: put it earlier.`;
  if (!isDeterministic(previous)) return undefined;
  return `${name} compares samples, but ${before.name} would write the same text every time: remove one.`;
}

/** Whether the stage makes the choice of every token. */
export function chooses({ description: { kind, name } }: StageCall): boolean {
  return kind === 'search' || (kind === 'pick' && name !== GREEDY_ANSWER);
}

/** Whether the strategy writes one text whatever the seed. */
export function isDeterministicSpec(calls: readonly StageCall[]): boolean {
  return (calls.some(chooses) ? calls.filter(chooses) : calls).some(isDeterministic);
}
