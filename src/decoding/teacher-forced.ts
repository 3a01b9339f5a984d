import { InputError } from '../common/errors';
import type { Distribution } from './distribution';
import { replayTokens } from './follow';
import type { Seeds } from './noise';
import { lineageOf, type Prefix } from './prefix';
import { initialSequence, planOf } from './step';
import type { Strategy } from './strategy';

export interface TeacherForcedRequest extends Partial<Omit<Seeds, 'draw'>> {
  text: Prefix;
  /** The first position to score; at least 1, which is the default. */
  promptLength?: number;
  signal?: AbortSignal;
}

export interface ForcedStep {
  position: number;
  /** The text's own token. */
  gold: number;
  /** The model's own distribution. */
  raw: Distribution;
  /** What the strategy would draw from, given the coin flips of this seed. One token if it picks. */
  final: Distribution;
}

/** The strategy's distribution at each position of a given text, with its state following that text. */
export async function* teacherForce(
  strategy: Strategy,
  request: TeacherForcedRequest,
): AsyncGenerator<ForcedStep> {
  const { text, seed = 0, row = 0, sample = 0, signal } = request;
  const { spec, search, model } = strategy;
  if (search) {
    throw new InputError(
      `${spec} chooses whole texts, so it has no distribution for one token: drop the search.`,
    );
  }
  const lineage = lineageOf(text);
  if (lineage.length > model.context) {
    throw new InputError(
      `The text has ${lineage.length} tokens, and the model reads ${model.context}. Shorten it.`,
    );
  }
  const promptLength = Math.max(1, Math.min(lineage.length, request.promptLength ?? 1));
  const context = {
    strategy,
    plan: planOf(strategy, false),
    promptLength,
    seeds: { seed, row, sample },
    signal,
  };
  const start = initialSequence(lineage[promptLength - 1], strategy);
  for await (const { result, after } of replayTokens(start, lineage.slice(promptLength), context)) {
    const { raw, final, samples } = result;
    const { position, token: gold } = after.prefix;
    yield { position, gold, raw, final: samples ? final : final.only(final.topId) };
  }
}
