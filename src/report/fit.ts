// A finished fit in words, for the terminal and the panel.
import type { Fit } from '../formats/fit';
import { endingBound } from '../formats/fit-settings';

export function fitTitle({ kind, objective }: Pick<Fit, 'kind' | 'objective'>): string {
  return kind === 'lens' ? 'Tuned lens' : `Adapter, ${objective}`;
}

/** Pairs of a label and its figures. */
export function fitFacts({ result, settings }: Fit): [string, string][] {
  if (!result) return [];
  const { divergence, perplexity, ending, greedy, trainingTokens, heldOutTokens } = result.figures;
  const facts: [string, string][] = [['Tokens', `${trainingTokens} trained on, ${heldOutTokens} held out`]];
  if (divergence) {
    const [plain, tuned] = [divergence.before, divergence.after].map((nats) => nats.toFixed(3));
    facts.push(['KL to the final layer', `${plain} nats plain, ${tuned} tuned`]);
  }
  if (perplexity)
    facts.push([
      'Perplexity',
      `${perplexity.before.toFixed(2)} before, ${perplexity.after.toFixed(2)} after`,
    ]);
  if (ending)
    facts.push([
      "The gate's loss",
      `${ending.before.toFixed(3)} nats before, ${ending.after.toFixed(3)} after`,
    ]);
  if (greedy) {
    const over = `${greedy.trials} continuations with ${greedy.distinctTokens} distinct tokens`;
    facts.push(['Greedy seq-rep-4', `${greedy.seqRep4.toFixed(3)}, over ${over}`]);
  }
  if (greedy?.ended !== undefined) {
    const longest = `the longest text has ${greedy.longest} tokens, and the bound is ${endingBound(settings.epsilon)}`;
    facts.push(['Ended', `${greedy.ended} of ${greedy.trials}; ${longest}`]);
  }
  const threads = `${result.threads} thread${result.threads === 1 ? '' : 's'}`;
  return [...facts, ['Time', `${result.seconds} s on ${result.device}, ${threads}`]];
}
