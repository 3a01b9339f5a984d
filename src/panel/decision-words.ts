// What a strategy did at one token, in a sentence. The inspector and the editor's hover share it.
import { STAGES } from '../decoding/catalogue';
import { GREEDY_ANSWER } from '../decoding/composition';
import { isDeterministic, type StageDescription } from '../decoding/description';
import type { Decision } from '../formats/trace';
import { formatFigure } from '../metrics/glossary';

export interface Explanation {
  /** Plain text without a full stop. It quotes tokens and specs, so escape it like any user's text. */
  sentence: string;
  /** Whether the step left nothing to chance. */
  certain: boolean;
}

/** A stored probability above this may have been rounded to 1. */
const NEARLY_ONE = 0.999;

/** `strategy` is the spec of the run that wrote the token. A decision does not record a search. */
export function explainDecision(
  decision: Decision,
  chosen: number,
  strategy: string | null,
  labelOf: (id: number) => string,
): Explanation {
  const { candidates, initial, stages, kept, probability } = decision;
  const row = candidates.indexOf(chosen);
  const leader = (probabilities: readonly number[]): string =>
    `“${labelOf(candidates[leaderOf(probabilities)])}”`;
  const leads = (probabilities: readonly number[]): boolean =>
    probabilities[row] >= probabilities[leaderOf(probabilities)];
  const search = stages[0]?.stage === GREEDY_ANSWER ? undefined : searchIn(strategy);

  if (search && isDeterministic({ description: search, args: {} })) {
    const place = leads(initial)
      ? "This is the model's top token"
      : `The model's top token is ${leader(initial)}`;
    return { certain: true, sentence: `${search.name} chose the text as a whole. ${place}` };
  }

  // Some stages take their top token and leave the others in place.
  const takesTop = probability === 1 && (stages.at(-1)?.probabilities[row] ?? 1) < NEARLY_ONE;
  if (row < 0 || stages.length === 0 || (kept > 1 && !takesTop)) {
    const draw = `drawn with a chance of ${formatFigure('strategyProbability', probability)}`;
    const among = `among ${kept.toLocaleString('en')} candidate${kept === 1 ? '' : 's'}`;
    const opening = search ? `${search.name} chose one of its samples, in which this token was` : 'It was';
    return { certain: false, sentence: `${opening} ${draw}, ${among}` };
  }

  const last =
    kept === 1
      ? Math.max(
          0,
          stages.findIndex((stage) => stage.kept === 1),
        )
      : stages.length - 1;
  const taker = stages[last].stage;
  const inputs = [initial, ...stages.slice(0, last).map(({ probabilities }) => probabilities)];
  // The stage that last changed which token leads.
  const mover = inputs.findLastIndex((input) => !leads(input));
  if (mover === last) {
    const rival = leader(inputs[last]);
    const whose = rival === leader(initial) ? "the model's top token, " : '';
    return { certain: true, sentence: `${taker} chose it over ${whose}${rival}` };
  }
  if (leads(initial)) return { certain: true, sentence: `${taker} took the model's top token` };

  const top = leaderOf(initial);
  const cutter = stages.slice(0, last).find(({ probabilities }) => probabilities[top] === 0);
  return {
    certain: true,
    sentence: cutter
      ? `${cutter.stage} cut the model's top token, ${leader(initial)}, and ${taker} took the best that was left`
      : `${stages[mover].stage} put it ahead of the model's top token, ${leader(initial)}, and ${taker} took it`,
  };
}

/** The index of the highest probability. */
export function leaderOf(probabilities: readonly number[]): number {
  return probabilities.indexOf(Math.max(...probabilities));
}

/** The spec is not parsed, since a trace may name a custom stage that is not here. */
function searchIn(spec: string | null): StageDescription | undefined {
  const calls = (spec ?? '').replace(/"(?:[^"\\]|\\.)*"/g, '').split('+');
  const names = calls.map((call) => call.split(':')[0].trim());
  return STAGES.find(({ name, kind }) => kind === 'search' && names.includes(name));
}
