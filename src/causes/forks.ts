// Resamples a reply at each point of a plan, and counts the final answers. After Bigelow et al. 2024, "Forking Paths in
// Neural Text Generation", and Bogdan et al. 2025, "Thought Anchors".
import { mapConcurrent } from '../common/concurrency';
import type { ProgressOptions } from '../common/progress';
import { decode } from '../decoding/decode';
import { prefixesOf } from '../decoding/prefix';
import type { Strategy } from '../decoding/strategy';
import { differenceOfShares, weightedShare } from '../metrics/proportions';
import { range, sum } from '../metrics/statistics';
import { promptLengthOf, textOf, type GivenToken } from '../trace/runs';
import { isJump } from './leaders';
import type { Estimate, ForkAnswer, ForkPlan, ForkPoint, Forks, ForkSample, PlannedPoint } from './types';

/** Reads the final answer of a reply. */
export interface AnswerFollower {
  /** The answer that is followed. */
  followed: string;
  /** `key` is equal for equal answers, and `isMarked` is true if the reply says that this is its answer. */
  read(
    reply: string,
  ): Promise<{ key: string; text: string; isFollowed: boolean; isMarked: boolean } | undefined>;
}

export interface ForksInput {
  plan: ForkPlan;
  tokens: readonly GivenToken[];
  follower: AnswerFollower;
  /** Called as samples come in, with a function that gives all that is known by then. */
  onSample(soFar: () => Forks): void;
}

const SAMPLES_AT_ONCE = 16;
/** Above this share of unfinished samples, the answers' shares say little. */
const MANY_UNFINISHED = 0.2;
const MANY_POINTS = 10;

/** An abort keeps the samples that are whole. */
export async function resample(
  strategy: Strategy,
  input: ForksInput,
  { signal, progress }: ProgressOptions = {},
): Promise<Forks> {
  const { plan, tokens, follower } = input;
  const { reply, seed, row, stop } = plan;
  const answers: ForkAnswer[] = [{ kind: 'stated', text: follower.followed }];
  const indices = new Map<string, number>();
  const answerOf = async (text: string, isWhole: boolean): Promise<number> => {
    const found = await follower.read(text);
    const counts = found && (isWhole || found.isMarked);
    if (counts && found.isFollowed) return 0;
    const kind = counts ? 'stated' : isWhole ? 'none' : 'unfinished';
    const key = counts ? `stated ${found.key}` : kind;
    if (!indices.has(key))
      indices.set(
        key,
        answers.push({ kind, text: counts ? found.text : isWhole ? 'no answer' : 'unfinished' }) - 1,
      );
    return indices.get(key)!;
  };
  const isRawText = tokens[reply.start].turn === undefined;
  const own = await answerOf(textOf(tokens.slice(reply.start, reply.end)), !plan.isCutOff || isRawText);

  const samples = new Map(plan.points.map((point) => [point, [] as ForkSample[]]));
  const soFar = (): Forks => tally(input, { answers: [...answers], own }, samples);
  // No two samples share their noise, so that the intervals may take them as independent.
  const draws = plan.points
    .flatMap((point) =>
      range(plan.samples).flatMap(() =>
        (point.choices ?? [undefined]).map((choice) => ({ point, force: choice?.id })),
      ),
    )
    .map((draw, index) => ({ ...draw, sample: plan.firstSample + index }));
  const lineage = prefixesOf(tokens.map(({ id }) => id));
  let done = 0;
  await mapConcurrent(draws, SAMPLES_AT_ONCE, signal, async ({ point, force, sample }, aborted) => {
    const { position, maxTokens } = point;
    const start = { prefix: lineage[position - 1], promptLength: promptLengthOf(tokens.slice(0, position)) };
    const decoded = await decode(strategy, {
      ...start,
      maxTokens,
      force,
      stop,
      seed,
      row,
      sample,
      lens: false,
      signal: aborted,
    });
    const { finish } = decoded;
    if (finish === 'stopped') return;
    const text = textOf(decoded.tokens);
    const endsLikeTheRun = plan.isCutOff && isRawText && position + maxTokens === reply.end;
    const whole = textOf(tokens.slice(reply.start, position)) + text;
    const stated =
      decoded.stopString === undefined ? whole : whole.slice(0, whole.lastIndexOf(decoded.stopString));
    // What is said in passing while thinking is no final answer.
    const isThinking = decoded.tokens.at(-1)?.thinking;
    const answer = await answerOf(
      isThinking ? '' : stated,
      finish === 'eos' || finish === 'stop-string' || endsLikeTheRun,
    );
    const ids = decoded.tokens.map(({ id }) => id);
    samples.get(point)!.push({ sample, ...(force !== undefined && { force }), ids, text, finish, answer });
    progress?.({ message: 'Resampling', done: ++done, total: draws.length });
    input.onSample(soFar);
  }).catch((error: unknown) => {
    if (!signal?.aborted) throw error;
  });
  return soFar();
}

function tally(
  { plan, tokens }: ForksInput,
  { answers, own }: Pick<Forks, 'answers' | 'own'>,
  samples: ReadonlyMap<PlannedPoint, readonly ForkSample[]>,
): Forks {
  const all = plan.points.map((planned): ForkPoint => {
    const drawn = samples.get(planned)!.toSorted((a, b) => a.sample - b.sample);
    const point = {
      ...planned,
      samples: drawn,
      complete: drawn.length === plan.samples * (planned.choices?.length ?? 1),
    };
    return { ...point, shares: drawn.length === 0 ? [] : answers.map((_, answer) => shareOf(point, answer)) };
  });
  const certain = Number(own === 0);
  // What follows a reply that was cut off is not known.
  const atTheEnd = answers[own].kind !== 'unfinished' && { value: certain, low: certain, high: certain };
  all.forEach((point, index) => {
    const next = all.at(index + 1);
    const after = next ? next.complete && next.shares[0] : atTheEnd;
    if (!point.complete) return;
    if (point.choices) point.change = changeByToken(point, tokens[point.position].id);
    else if (after) point.change = differenceOfShares(after, point.shares[0]);
  });

  const points = all.filter((point) => point.samples.length > 0);
  const drawn = points.flatMap((point) => point.samples);
  const unfinished = drawn.filter(({ answer }) => answers[answer].kind === 'unfinished').length;
  const notes = [...plan.notes];
  if (unfinished > MANY_UNFINISHED * drawn.length)
    notes.push(
      `${unfinished} of ${drawn.length} samples ran out of tokens before they gave an answer. Allow them more.`,
    );
  if (points.length >= MANY_POINTS && points.some(({ change }) => isJump(change)))
    notes.push(
      'With so many points, up to one in twenty can show a jump by chance. Check one with another seed.',
    );
  return { plan, answers, own, points, complete: all.every(({ complete }) => complete), notes };
}

/** At a token, over the choices that pass `counts`, each by its probability. */
function shareOf(
  { samples, choices }: Pick<ForkPoint, 'samples' | 'choices'>,
  answer: number,
  counts: (id: number | undefined) => boolean = () => true,
): Estimate {
  const groups = (choices ?? [{ id: undefined, probability: 1 }]).map(({ id, probability }) => {
    const own = counts(id) ? samples.filter(({ force }) => force === id) : [];
    // A choice of no probability at all can be the run's own token, whose share is still wanted.
    const weight = Math.max(probability, 1e-30);
    return { weight, hits: own.filter((sample) => sample.answer === answer).length, count: own.length };
  });
  return weightedShare(groups.filter(({ count }) => count > 0));
}

/** The share after the run's own token, minus that before it, is its lead over the others times their weight. */
function changeByToken(point: ForkPoint, own: number): Estimate {
  const weightOf = (choices: ForkPoint['choices'] = []): number =>
    sum(choices.map(({ probability }) => probability));
  const others = weightOf(point.choices?.filter(({ id }) => id !== own)) / weightOf(point.choices);
  const { value, low, high } = differenceOfShares(
    shareOf(point, 0, (id) => id === own),
    shareOf(point, 0, (id) => id !== own),
  );
  return { value: others * value, low: others * low, high: others * high };
}
