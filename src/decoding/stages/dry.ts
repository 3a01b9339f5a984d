import { defineStage, real, whole } from '../stage';

const BREAKER = /[\n:"*]/;
const LONGEST = 50;
/** Keeps a penalised logit within 32 bits. */
const MOST = 1e30;

export const dry = defineStage({
  name: 'dry',
  kind: 'reshape',
  summary:
    "Don't Repeat Yourself: penalises a token that would extend a repeated sequence. The penalty grows " +
    'exponentially with the length of the repeat.',
  parameters: {
    multiplier: real(0.8, [0, 100], 'The penalty for extending a repeat of the allowed length.'),
    base: real(1.75, [1, 100], 'Each further token of the repeat multiplies the penalty by this.'),
    allowed: whole(2, [1, LONGEST], 'The shortest repeat that is penalised.'),
  },
  citation: 'The DRY sampler of text-generation-webui',
  departure: `Any token that holds a newline, a colon, a double quote or an asterisk breaks a repeat, where the original has one token for each. Repeats count up to ${LONGEST} tokens.`,
  create({ multiplier, base, allowed }, { tokenizer }) {
    const known = new Map<number, boolean>();
    const breaks = (id: number): boolean =>
      known.get(id) ?? known.set(id, BREAKER.test(tokenizer.stream([]).push(id))).get(id)!;
    return {
      apply(p, step) {
        const repeats = repeatLengths(step.history, breaks);
        const penalised = [...repeats.keys()].filter((id) => repeats.get(id)! >= allowed);
        const penalty = (id: number): number =>
          Math.min(MOST, multiplier * base ** (repeats.get(id)! - allowed));
        return p.adjust(penalised, (logit, id) => logit - penalty(id));
      },
    };
  },
});

/** For each token that has followed an end of the text before, the longest such end. */
function repeatLengths(history: readonly number[], breaks: (id: number) => boolean): Map<number, number> {
  const last = history.length - 1;
  const lengths = new Map<number, number>();
  for (let end = 0; end < last; end++) {
    let n = 0;
    while (n < LONGEST && n <= end && history[end - n] === history[last - n] && !breaks(history[last - n]))
      n++;
    const next = history[end + 1];
    if (n > (lengths.get(next) ?? 0) && !breaks(next)) lengths.set(next, n);
  }
  return lengths;
}
