// Scoring, with its warnings. The library and the command line both run this.
import { InputError } from '../common/errors';
import type { ScoreOutcome, ScoreRequest } from '../engine/protocol';
import { sizeWarnings } from '../report/experiment/facts';
import type { CallContext } from './context';
import type { ScoreOptions, ScoreResult } from './types';

/** Returns the library's result, and the engine's outcome that it was made from. */
export async function scoreDataSet(
  { runner, modelFor }: CallContext,
  { data, columns }: Pick<ScoreRequest, 'data' | 'columns'>,
  options: Omit<ScoreOptions, 'model'>,
): Promise<{ result: ScoreResult; outcome: ScoreOutcome }> {
  const { metrics, stop, strategy, embedder, encoder, units, answerFormat, answerPattern, seed } = options;
  const outcome = await runner.run('score', {
    ...modelFor(),
    data,
    columns,
    stop: stop && [...stop],
    metrics: [...metrics],
    settings: { units, answerFormat, answerPattern: answerPattern || undefined, seed },
    strategy,
    embedder,
    encoder,
  });
  return { result: resultOf(outcome), outcome };
}

function resultOf({ texts, scores, evaluators, notes, samples }: ScoreOutcome): ScoreResult {
  const named = Object.entries(scores);
  const values = named.flatMap(([name, { value }]) => (value === null ? [] : [[name, value] as const]));
  const gaps = named.flatMap(([name, { value, note }]) =>
    value === null ? `${name} has no value. ${note}` : [],
  );
  if (values.length === 0) throw new InputError(gaps[0]);
  return {
    metrics: Object.fromEntries(values),
    scores,
    warnings: [...notes, ...gaps, ...sizeWarnings(named)],
    texts,
    evaluators,
    ...(samples && { samples }),
  };
}
