import type { Prediction } from './language-model';
import { lineageOf, type Prefix } from './prefix';
import type { SequenceState, StepResult } from './sequence';
import { initialSequence, planOf, predictAt, runChain, type DecodeContext } from './step';

/** Positions predicted at once. Each holds at least one row of logits until it is used. */
const CHUNK = 32;

export interface ReplayedStep {
  before: SequenceState;
  prediction: Prediction;
  result: StepResult;
  after: SequenceState;
}

/** Runs the chain along known tokens. `path` holds one prefix for each, the first a child of the sequence's. */
export async function* replayTokens(
  sequence: SequenceState,
  path: readonly Prefix[],
  context: DecodeContext,
): AsyncGenerator<ReplayedStep> {
  for (let start = 0; start < path.length; start += CHUNK) {
    const chunk = path.slice(start, start + CHUNK);
    const predictions = await Promise.all(chunk.map(({ parent }) => predictAt(parent!, context)));
    for (const [index, prefix] of chunk.entries()) {
      const [before, prediction] = [sequence, predictions[index]];
      const result = await runChain(before, prediction, context);
      sequence = result.advance(prefix.token, prefix);
      yield { before, prediction, result, after: sequence };
    }
  }
}

/** The state that the strategy would have, had it written the tokens after the prompt itself. */
export async function rebuildSequence(prefix: Prefix, context: DecodeContext): Promise<SequenceState> {
  const { strategy, promptLength } = context;
  const processors = strategy.chain.map(({ processor }) => processor);
  if (processors.every(({ initial }) => initial === undefined)) return initialSequence(prefix, strategy);

  const lineage = lineageOf(prefix);
  const kept = lineage.slice(promptLength);
  const quiet = { ...context, plan: planOf(strategy, false), rebuilding: true };
  let sequence = initialSequence(lineage[promptLength - 1], strategy);
  if (processors.some(({ feedsSoftTokens }) => feedsSoftTokens)) {
    // Each soft token depends on those before it, so these positions cannot be batched.
    for (const { token } of kept) {
      sequence = (await runChain(sequence, await predictAt(sequence.prefix, quiet), quiet)).advance(token);
    }
  } else {
    for await (const { after } of replayTokens(sequence, kept, quiet)) sequence = after;
  }
  return sequence;
}
