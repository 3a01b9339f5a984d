import { InputError } from '../common/errors';
import type { Decision, Finish, Token } from '../formats/trace';
import type { Outcome } from '../trace/events';
import { decisionOf, storedValues } from './decision';
import { replayTokens, rebuildSequence } from './follow';
import type { Prediction } from './language-model';
import { measuredLayers } from './lens-plan';
import type { FinishedRun } from './logits-processor';
import { measureToken, storedNumber } from './measure';
import { noiseKey, uniform, type Seeds } from './noise';
import { lastIds, lineageOf, type Prefix } from './prefix';
import type { SearchResult, Search } from './search';
import type { SequenceState } from './sequence';
import { initialSequence, planOf, predictAt, runChain, type DecodeContext } from './step';
import { stopMatcher, type StopMatcher } from './stop-strings';
import type { Strategy } from './strategy';
import { LONGEST_TAG, phaseAfter, thinkingField } from './thinking';
import type { ThinkingPhase } from './tokenizer';

export interface DecodeRequest extends Omit<Seeds, 'draw'> {
  /** The text before the first new token. */
  prefix: Prefix;
  /**
   * Where generation first began; by default, here. The prefix's tokens from there on count as generated, and a
   * stateful strategy rebuilds its state from them.
   */
  promptLength?: number;
  /** A forced token counts as one. */
  maxTokens: number;
  /** The first token, whatever the strategy would choose. */
  force?: number;
  /**
   * The first new token that completes one of these strings is the last, and the finish is `stop-string`. A search
   * counts such a text as finished.
   */
  stop?: readonly string[];
  /** Measure every layer. Default true. */
  lens?: boolean;
  signal?: AbortSignal;
  /**
   * Called for each token as soon as it is certain, an end token too. A search's all come at its end. `context` is
   * what the model read before it, soft tokens included.
   */
  onToken?: (token: Token, context: Prefix) => void;
  /** Called at each model step of a search, with the most that it should need. */
  onSearchStep?: (done: number, total: number) => void;
}

export interface Decoded extends Pick<Outcome, 'finish' | 'stopString' | 'notes' | 'values' | 'series'> {
  tokens: Token[];
  /** The whole text, the new tokens included. */
  prefix: Prefix;
}

/** A sequence in the writing. */
interface Draft {
  context: DecodeContext;
  sequence: SequenceState;
  found?: SearchResult;
  matchStop: StopMatcher;
  /** How many more tokens may follow. */
  room(): number;
  add(after: SequenceState, prediction: Prediction, decision?: Decision): void;
}

/**
 * Writes one sequence. Run several at once and they share their forward passes. An abort ends it as `stopped`;
 * any other fault is thrown.
 */
export async function decode(strategy: Strategy, request: DecodeRequest): Promise<Decoded> {
  const { model, tokenizer } = strategy;
  const { prefix, maxTokens, force, lens = true, signal, seed, row, sample } = request;
  if (force !== undefined && !(Number.isInteger(force) && force >= 0 && force < model.vocabularySize)) {
    throw new InputError(
      `There is no token ${force} to force: ids run from 0 to ${model.vocabularySize - 1}.`,
    );
  }
  const start = prefix.position + 1;
  const promptLength = Math.max(1, Math.min(start, request.promptLength ?? start));
  const plan = planOf(strategy, lens);
  const lensRequests = lens ? measuredLayers(model) : [{ layer: model.layers }];
  const sequence = initialSequence(prefix, strategy);
  const history = lastIds(prefix);
  const stream = tokenizer.stream(history);
  const tokens: Token[] = [];
  const matchStop = stopMatcher(request.stop ?? [], tokenizer);
  const phases = new Set<ThinkingPhase>();
  let stopString: string | undefined;

  const finish = (): Finish => {
    if (tokens.length > 0 && tokenizer.endTokens.includes(tokens.at(-1)!.id)) return 'eos';
    if (stopString !== undefined) return 'stop-string';
    if (tokens.length >= maxTokens) return 'length';
    return start + tokens.length >= model.context ? 'context' : 'stopped';
  };
  const draft: Draft = {
    context: { strategy, plan, promptLength, seeds: { seed, row, sample }, signal },
    sequence,
    matchStop,
    room: () => (finish() === 'stopped' ? Math.min(maxTokens, model.context - start) - tokens.length : 0),
    add(after, prediction, decision) {
      const id = after.prefix.token;
      const lensOutputs = lensRequests.map((lensRequest) => plan.lensOutput(prediction, lensRequest));
      const token: Token = {
        id,
        text: stream.push(id),
        origin: decision ? 'generated' : 'forced',
        ...measureToken(id, lensOutputs, prediction, lens),
        ...(decision && { decision }),
        ...thinkingField(draft.sequence.phase, after.phase),
      };
      stopString = matchStop(draft.sequence.prefix)(id);
      if (decision) phases.add(draft.sequence.phase);
      draft.sequence = after;
      tokens.push(token);
      request.onToken?.(token, after.prefix.parent!);
    },
  };

  try {
    if (draft.room() > 0) await write(draft, request);
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
  return {
    tokens,
    prefix: draft.sequence.prefix,
    finish: finish(),
    ...(stopString !== undefined && { stopString }),
    ...remarksOn(strategy, { history, promptLength, tokens, phases }, draft.found),
  };
}

async function write(draft: Draft, { force, onSearchStep }: DecodeRequest): Promise<void> {
  const { search, answer } = draft.context.strategy;
  draft.sequence = await rebuildSequence(draft.sequence.prefix, draft.context);
  if (force !== undefined) await writeToken(draft, force);
  while (draft.room() > 0) {
    if (search && !(answer && draft.sequence.phase === 'answer'))
      await writeFound(draft, search, onSearchStep);
    else await writeToken(draft);
  }
}

async function writeToken(draft: Draft, force?: number): Promise<void> {
  const { sequence, context } = draft;
  context.signal?.throwIfAborted();
  const prediction = await predictAt(sequence.prefix, context);
  const result = await runChain(sequence, prediction, { ...context, rebuilding: force !== undefined });
  const token = force ?? result.choose();
  draft.add(result.advance(token), prediction, force === undefined ? decisionOf(result, token) : undefined);
}

/** Searches with the lens off, then goes over the winner once more to measure it. */
async function writeFound(
  draft: Draft,
  search: Search,
  onStep: DecodeRequest['onSearchStep'],
): Promise<void> {
  const { sequence: start, context } = draft;
  const { strategy, seeds } = context;
  const { tokenizer, answer } = strategy;
  const close = answer && tokenizer.think?.close;
  const endTokens = [...tokenizer.endTokens, ...(close === undefined ? [] : [close])];
  const coins = noiseKey(seeds, start.prefix.position + 1, 'search');
  const quiet = { ...context, plan: planOf(strategy, false) };
  const total = search.mostSteps(draft.room());
  let done = 0;
  const found = await search.run({
    start,
    limit: draft.room(),
    endTokens,
    finishes({ prefix, phase }) {
      const stopStringOf = draft.matchStop(prefix);
      const recent = lastIds(prefix, LONGEST_TAG);
      const beginsAnswer = (id: number): boolean =>
        answer !== undefined && phaseAfter(phase, id, tokenizer, recent) === 'answer';
      return (id) => endTokens.includes(id) || beginsAnswer(id) || stopStringOf(id) !== undefined;
    },
    async expand(sequence, draw) {
      const prediction = await predictAt(sequence.prefix, quiet);
      onStep?.(++done, total);
      return runChain(sequence, prediction, { ...quiet, seeds: { ...seeds, draw } });
    },
    random: (flip) => uniform(coins, flip),
  });
  draft.found = found;
  const path = lineageOf(found.prefix).slice(start.prefix.position + 1);
  const again = { ...context, seeds: { ...seeds, draw: found.draw } };
  for await (const { prediction, result, after } of replayTokens(start, path, again)) {
    draft.add(after, prediction, decisionOf(result, after.prefix.token, found.draw === undefined));
  }
}

function remarksOn(
  strategy: Strategy,
  run: FinishedRun,
  found?: SearchResult,
): Pick<Outcome, 'notes' | 'values' | 'series'> {
  const links = run.phases.size > 0 ? [...strategy.chain, strategy.answer] : [];
  const stageNotes = links.flatMap((link) => link?.processor.noteOn?.(run) ?? []);
  const notes = [...strategy.notes, ...stageNotes, ...(found?.notes ?? [])];
  const series = Object.entries(found?.series ?? {}).map(
    ([name, row]) => [name, row.map((value) => storedNumber(value))] as const,
  );
  return {
    ...(notes.length > 0 && { notes }),
    ...(found?.values && { values: storedValues(found.values) }),
    ...(series.length > 0 && { series: Object.fromEntries(series) }),
  };
}
