// Cohen-Wang et al. 2024, "ContextCite": a sparse linear model of a span's log-odds, over which sources are kept.
import { InputError } from '../common/errors';
import { checkLimit } from '../common/limits';
import type { ProgressOptions } from '../common/progress';
import { storedNumber } from '../decoding/measure';
import { noiseKey, uniform } from '../decoding/noise';
import type { Span } from '../formats/trace';
import { fitLasso } from '../metrics/lasso';
import { range, spearman, sum } from '../metrics/statistics';
import { textOf, type GivenToken } from '../trace/runs';
import { contextUnits } from './context-units';
import type { InvestigatedModel } from './investigated-model';
import { leadingSources } from './leaders';
import { MaskedContext, type Mask } from './masked-context';
import type { Sources, SourcesQuestion } from './types';
import { replyAt } from './units';

export const DEFAULT_MASKS = 64;
const MAX_MASKS = 4096;
const FRESH_MASKS = 16;
const ALPHA = 0.01;
/** How many of the leading sources are removed alone, and how many together. */
const ALONE = 5;
const TOGETHER = 3;
/** How far past the span a reply is scored ahead. */
const AHEAD = 128;
const CONTEXTS_KEPT = 4;
const POOR_FIT = 0.5;
/** In nats: a fall in probability of about a tenth. */
const SMALL_DROP = 0.1;
const NOT_NEEDED =
  'The span is almost as likely without the leading sources. It may follow from the text that was kept, such as the reply so far, or from what the model knows.';
/** A 32-bit model cannot tell a log-probability from 0 more finely. */
const MOST_CERTAIN = -1e-7;

export interface SourcesInput extends SourcesQuestion {
  tokens: readonly GivenToken[];
  scoresAhead?: boolean;
  /** The latest that were scored on this model with these edits. It is changed in place. */
  contexts: MaskedContext[];
}

export async function findSources(
  investigated: InvestigatedModel,
  input: SourcesInput,
  { signal, progress }: ProgressOptions = {},
): Promise<Sources> {
  const { tokens, span, masks: wanted = DEFAULT_MASKS, seed = 0 } = input;
  checkLimit('The fit', wanted, MAX_MASKS, 'masks', 'Ask for fewer.');
  const { level, units } = contextUnits(tokens, input);
  const context = contextFor(investigated, input, units);
  const exhaustive = 2 ** units.length <= wanted;
  const fitted = exhaustive ? everyMask(units.length) : randomMasks(wanted, units.length, seed, 'fit');
  const fresh = exhaustive ? fitted : randomMasks(FRESH_MASKS, units.length, seed, 'check');

  const total = fitted.length + fresh.length + 1 + ALONE + TOGETHER;
  let done = 0;
  const onMask = (): void =>
    progress?.({ message: 'Removing parts of the context', done: Math.min(total, ++done), total });
  const measure = (masks: readonly Mask[]): Promise<number[]> =>
    context.score(investigated, masks, span, { signal, onMask });
  const without = (removed: readonly number[]): Mask =>
    units.map((_, index) => Number(!removed.includes(index)));

  const length = span.end - span.start;
  const targets = (await measure(fitted)).map((logprob) => logOdds(logprob) / length);
  const scores = fitLasso(fitted, targets, ALPHA).map((weight) => storedNumber(weight * length));
  const predicted = fresh.map((mask) => sum(mask.map((kept, index) => kept * scores[index])));
  const fit = spearman(predicted, await measure(fresh));

  const leading = leadingSources(scores.map((score) => ({ score })));
  const alone = exhaustive ? range(units.length) : leading.slice(0, ALONE);
  const together = leading.slice(0, TOGETHER).map((_, count) => leading.slice(0, count + 1));
  const [logprob, ...left] = await measure([[], ...alone.map((index) => [index]), ...together].map(without));
  return {
    sources: units.map(({ start, end }, index) => ({
      start,
      end,
      text: textOf(tokens.slice(start, end)),
      score: scores[index],
      ...(alone.includes(index) && { drop: storedNumber(logprob - left[alone.indexOf(index)]) }),
      ...(tokens[start].turn !== undefined && { turn: tokens[start].turn }),
    })),
    span,
    level,
    logprob: storedNumber(logprob),
    withoutTop: together.map((removed, index) => ({
      removed,
      logprob: storedNumber(left[alone.length + index]),
    })),
    masks: fitted.length,
    exhaustive,
    spearman: fit === null ? null : storedNumber(fit, 3),
    notes: [
      ...(leading.length === 0 ? ['No part of this context made the span likelier.'] : []),
      ...(leading.length > 0 && logprob - Math.min(...left.slice(alone.length)) < SMALL_DROP
        ? [NOT_NEEDED]
        : []),
      ...(fit !== null && fit < POOR_FIT
        ? [
            `The scores predict the measurements poorly (Spearman ${fit.toFixed(2)}). Trust only the measured drops, or use more masks or fewer sources.`,
          ]
        : []),
    ],
  };
}

function contextFor(
  { model, name }: InvestigatedModel,
  input: SourcesInput,
  units: readonly Span[],
): MaskedContext {
  const { tokens, span, contexts } = input;
  if (span.end > model.context + 1) {
    throw new InputError(
      `The span ends at position ${span.end}, and ${name} reads ${model.context} tokens at once. Choose an earlier span, or analyze a shorter text.`,
    );
  }
  const ids = tokens.map(({ id }) => id);
  const known = contexts.find((context) => context.serves(ids, units, span));
  if (known) return known;
  const reply = (input.scoresAhead && replyAt(tokens, span.start)) || span;
  const end = Math.max(span.end, Math.min(reply.end, span.end + AHEAD, model.context + 1));
  const context = new MaskedContext(ids.slice(0, end), units, Math.max(reply.start, units.at(-1)!.end));
  contexts.unshift(context);
  contexts.splice(CONTEXTS_KEPT);
  return context;
}

function everyMask(sources: number): Mask[] {
  return range(2 ** sources).map((bits) =>
    range(sources).map((index) => (bits >> (sources - 1 - index)) & 1),
  );
}

function randomMasks(count: number, sources: number, seed: number, purpose: string): Mask[] {
  return range(count).map((sample) => {
    const key = noiseKey({ seed, row: 0, sample }, 0, `masks to ${purpose}`);
    return range(sources).map((index) => Number(uniform(key, index) < 0.5));
  });
}

function logOdds(logprob: number): number {
  const bounded = Math.min(logprob, MOST_CERTAIN);
  return bounded - Math.log(-Math.expm1(bounded));
}
