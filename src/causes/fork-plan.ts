// Where a reply will be resampled, and what that will cost. It needs the trace, and no model.
import { InputError } from '../common/errors';
import { checkLimit } from '../common/limits';
import { STAGES } from '../decoding/catalogue';
import { isDeterministicSpec } from '../decoding/composition';
import { parseSpec } from '../decoding/spec';
import type { Edit } from '../formats/edits';
import type { Mode, Run, Span, Token, Trace } from '../formats/trace';
import { range, sum } from '../metrics/statistics';
import { strategyAt, writerOf } from '../metrics/stretches';
import { findRun, textOf, tokenLabel, tokensOf } from '../trace/runs';
import { checkPredicted } from './traced-text';
import type { ForkPlan, ForkPoint, ForkSample, ForksQuestion, PlannedPoint } from './types';
import { lastReplyOf, textUnits, turnAround } from './units';

export const DEFAULT_FORK_SAMPLES = 16;
export const DEFAULT_FORK_POINTS = 24;
/** A token is a choice if the model gives it more than this, as in Bigelow et al. 2024. */
const LIKELY = 0.05;
/** Beyond twice the length of the run's own reply. */
const SPARE_TOKENS = 32;
const SPARE_AFTER_CUT = 256;
const MAX_SAMPLES = 20_000;

export function planForks(trace: Trace, run: Run, question: ForksQuestion = {}): ForkPlan {
  const { at = 'sentences', samples = DEFAULT_FORK_SAMPLES, answer, answerPattern } = question;
  const tokens = tokensOf(trace, run);
  const { reply, span } = stretchOf(tokens, question.span);
  const writer = writerOf(trace, run, span.end - 1);
  const isCutOff = reply.end === tokens.length && endsEarly(trace, run);
  // A base model seldom ends, so its samples are as long as its text. A chat model's are to run to their ends.
  const endsWithRun = isCutOff && tokens[reply.start].turn === undefined;
  if (isCutOff && !endsWithRun && answer === undefined && answerPattern === undefined)
    throw new InputError(
      'The reply was cut off before its final answer. Continue it to its end, or name the answer to follow.',
    );
  const spare = isCutOff ? SPARE_AFTER_CUT : SPARE_TOKENS;
  const horizon = endsWithRun ? reply.end : 2 * reply.end - reply.start + spare;

  const found =
    at === 'sentences' ? sentenceStarts(tokens, span, reply) : uncertainTokens(trace, tokens, span);
  const most = question.points ?? DEFAULT_FORK_POINTS;
  const points = (at === 'sentences' ? mergedInto(found, most) : mostUncertain(found, most)).map((point) => ({
    ...point,
    maxTokens: question.maxTokens ?? horizon - point.position,
  }));
  const total = (each: (point: PlannedPoint) => number): number =>
    sum(points.map((point) => samples * (point.choices?.length ?? 1) * each(point)));
  const cost = {
    samples: total(() => 1),
    tokens: total(({ position, maxTokens }) => Math.min(maxTokens, reply.end - position)),
    mostTokens: total(({ maxTokens }) => maxTokens),
  };
  checkLimit('Resampling', cost.samples, MAX_SAMPLES, 'samples', 'Take fewer samples or points.');

  const notes = [
    found.length > most &&
      (at === 'sentences'
        ? `The ${found.length} sentences are joined into ${most} stretches.`
        : `Of ${found.length} uncertain tokens, the ${most} most uncertain are resampled.`),
    endsWithRun &&
      answerPattern === undefined &&
      'The text has no end, so each answer is whatever stands at its length. To be exact, give a stop string or an answer pattern.',
  ];
  return {
    at,
    reply,
    isCutOff,
    strategy: samplingStrategy(question.strategy, strategyAt(trace, run, span.start)),
    seed: question.seed ?? writer.seed,
    row: run.row,
    firstSample: writer.sample + 1,
    stop: writer.stop ?? [],
    edits: writer.edits ?? [],
    samples,
    ...(answer !== undefined && { answer }),
    ...(answerPattern !== undefined && { answerPattern }),
    points,
    cost,
    notes: notes.filter((note) => note !== false),
  };
}

/** Such as "5 points, 80 samples: about 2,100 tokens, and at most 7,000." */
export function describeCost({ points, cost }: ForkPlan): string {
  const [samples, tokens, most] = [cost.samples, cost.tokens, cost.mostTokens].map((count) =>
    count.toLocaleString('en-US'),
  );
  const places = `${points.length} ${points.length === 1 ? 'point' : 'points'}`;
  const amount = tokens === most ? `at most ${most} tokens` : `about ${tokens} tokens, and at most ${most}`;
  return `${places}, ${samples} samples: ${amount}.`;
}

/** What a re-decode needs to turn some of a point's samples into branches. */
export function branchesOfSamples(
  { strategy, seed, stop, edits }: ForkPlan,
  { position, maxTokens }: ForkPoint,
  samples: readonly ForkSample[],
): {
  span: Span;
  mode: Mode;
  maxTokens: number;
  stop: string[];
  branches: (Pick<ForkSample, 'sample' | 'force' | 'ids'> & {
    strategy: string;
    seed: number;
    edits: Edit[];
  })[];
} {
  return {
    span: { start: position, end: position },
    mode: 'continue',
    maxTokens,
    stop,
    branches: samples.map(({ sample, force, ids }) => ({ strategy, seed, sample, force, ids, edits })),
  };
}

/** A run that kept the end of its parent's text, or read it again, ends as that did. */
function endsEarly(trace: Trace, run: Run): boolean {
  if (run.parent !== null && (run.rereads || run.tokens.at(-1)?.origin === 'kept'))
    return endsEarly(trace, findRun(trace, run.parent));
  // An analysed conversation's replies are whole, but an analysed text just stops.
  if (run.strategy === null) return run.tokens[0]?.role === undefined;
  return run.finish !== 'eos' && run.finish !== 'stop-string';
}

function stretchOf(tokens: readonly Token[], span: Span | undefined): { reply: Span; span: Span } {
  if (span) checkPredicted(span, tokens.length);
  const reply = span
    ? (turnAround(tokens, span.start) ?? { start: span.start, end: tokens.length })
    : lastReplyOf(tokens);
  if (!reply)
    throw new InputError(
      'This text has no reply. Generate one, or choose a span of the text to resample along.',
    );
  if (span && span.end > reply.end)
    throw new InputError(`The span runs past its turn. End it at ${reply.end} or before.`);
  return { reply, span: span ?? reply };
}

type Place = Omit<PlannedPoint, 'maxTokens'>;

/** If the reply goes on after the span, one more point there shows what the span's last sentence did. */
function sentenceStarts(tokens: readonly Token[], span: Span, reply: Span): Place[] {
  const rest = textUnits(tokens, { start: span.end, end: reply.end }, 'turns');
  const sentences = textUnits(tokens, span, 'sentences');
  if (sentences.length === 0) throw new InputError('This span has no text to resample. Choose another.');
  return [...sentences, ...rest].map(({ start, end }) => ({
    position: start,
    text: textOf(tokens.slice(start, end)),
  }));
}

function mergedInto(sentences: readonly Place[], most: number): Place[] {
  const count = Math.min(most, sentences.length);
  const cut = (index: number): number => Math.round((index * sentences.length) / count);
  return range(count).map((index) => {
    const joined = sentences.slice(cut(index), cut(index + 1));
    return { position: joined[0].position, text: textOf(joined) };
  });
}

/** The run's own token is always a choice, so that what it did can be told. */
function uncertainTokens(trace: Trace, tokens: readonly Token[], { start, end }: Span): Place[] {
  const places = tokens.slice(start, end).flatMap(({ id, text, logprob, top }, at): Place[] => {
    if (!top || logprob === undefined) return [];
    const likely = top.ids.map((other, rank) => [other, Math.exp(top.logprobs[rank])] as const);
    const chances = new Map([...likely.filter(([, chance]) => chance > LIKELY), [id, Math.exp(logprob)]]);
    const choices = [...chances].map(([id, probability]) => ({
      id,
      label: tokenLabel(trace, id),
      probability,
    }));
    return choices.length > 1 ? [{ position: start + at, text, choices }] : [];
  });
  if (places.length > 0) return places;
  throw new InputError(
    `No token here had a rival with a probability over ${LIKELY}. Resample at sentences instead.`,
  );
}

/** By the probability of all the choices but the likeliest. */
function mostUncertain(places: readonly Place[], most: number): Place[] {
  const doubt = ({ choices = [] }: Place): number => {
    const chances = choices.map(({ probability }) => probability);
    return sum(chances) - Math.max(...chances);
  };
  const kept = new Set(places.toSorted((a, b) => doubt(b) - doubt(a)).slice(0, most));
  return places.filter((place) => kept.has(place));
}

function samplingStrategy(asked: string | undefined, own: string | null): string {
  if (asked === undefined) return own !== null && drawsAtRandom(own) ? own : 'sample';
  if (drawsAtRandom(asked) !== false) return asked;
  throw new InputError(
    `${asked} writes the same text every time, so there is nothing to count. Choose a strategy that samples, such as temperature:0.7.`,
  );
}

/** Undefined if the spec names a stage outside the catalogue, which only the engine can judge. */
function drawsAtRandom(spec: string): boolean | undefined {
  try {
    return !isDeterministicSpec(parseSpec(spec, STAGES));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
