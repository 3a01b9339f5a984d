import { InputError } from '../trace/errors';
import type { Outcome } from '../trace/events';
import type { Decision, Finish, Token } from '../trace/schema';
import { decisionOf, storedValues } from './decision';
import { follow, rebuild } from './follow';
import type { Prediction } from './language-model';
import { measureToken } from './measure';
import { noiseKey, uniform, type Seeds } from './noise';
import { lineageOf, type Prefix } from './prefix';
import type { Found, Search } from './search';
import type { FinishedRun } from './stage';
import { cursorAt, planOf, predictAt, runChain, type Course, type Cursor } from './step';
import { stopMatcher, type StopMatcher } from './stop-strings';
import { storedNumber } from './stored-number';
import type { Strategy } from './strategy';
import { thinkingField, type Part } from './thinking';
import { measuredViews } from './views';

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
  /** Called for each token as soon as it is certain, an end token too. A search's all come at its end. */
  onToken?: (token: Token) => void;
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
  course: Course;
  cursor: Cursor;
  found?: Found;
  matchStop: StopMatcher;
  /** How many more tokens may follow. */
  room(): number;
  add(after: Cursor, prediction: Prediction, decision?: Decision): void;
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
  const views = lens ? measuredViews(model) : [{ layer: model.layers }];
  const cursor = cursorAt(prefix, strategy);
  const stream = tokenizer.stream(cursor.history);
  const tokens: Token[] = [];
  const matchStop = stopMatcher(request.stop ?? [], tokenizer);
  const parts = new Set<Part>();
  let stopString: string | undefined;

  const finish = (): Finish => {
    if (tokens.length > 0 && tokenizer.endTokens.includes(tokens.at(-1)!.id)) return 'eos';
    if (stopString !== undefined) return 'stop-string';
    if (tokens.length >= maxTokens) return 'length';
    return start + tokens.length >= model.context ? 'context' : 'stopped';
  };
  const draft: Draft = {
    course: { strategy, plan, promptLength, seeds: { seed, row, sample }, signal },
    cursor,
    matchStop,
    room: () => (finish() === 'stopped' ? Math.min(maxTokens, model.context - start) - tokens.length : 0),
    add(after, prediction, decision) {
      const id = after.prefix.token;
      const readings = views.map((view) => plan.reading(prediction, view));
      const token: Token = {
        id,
        text: stream.push(id),
        origin: decision ? 'generated' : 'forced',
        ...measureToken(id, readings, prediction.states, lens),
        ...(decision && { decision }),
        ...thinkingField(draft.cursor.part, id, tokenizer),
      };
      stopString = matchStop(draft.cursor.history)(id);
      if (decision) parts.add(draft.cursor.part);
      draft.cursor = after;
      tokens.push(token);
      request.onToken?.(token);
    },
  };

  try {
    if (draft.room() > 0) await write(draft, request);
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
  return {
    tokens,
    prefix: draft.cursor.prefix,
    finish: finish(),
    ...(stopString !== undefined && { stopString }),
    ...remarksOn(strategy, { history: cursor.history, promptLength, tokens, parts }, draft.found),
  };
}

async function write(draft: Draft, { force, onSearchStep }: DecodeRequest): Promise<void> {
  const { search, answer } = draft.course.strategy;
  draft.cursor = await rebuild(draft.cursor.prefix, draft.course);
  if (force !== undefined) await writeToken(draft, force);
  while (draft.room() > 0) {
    if (search && !(answer && draft.cursor.part === 'answer')) await writeFound(draft, search, onSearchStep);
    else await writeToken(draft);
  }
}

async function writeToken(draft: Draft, force?: number): Promise<void> {
  const { cursor, course } = draft;
  course.signal?.throwIfAborted();
  const prediction = await predictAt(cursor.prefix, course);
  const verdict = await runChain(cursor, prediction, { ...course, rebuilding: force !== undefined });
  const token = force ?? verdict.choose();
  draft.add(verdict.advance(token), prediction, force === undefined ? decisionOf(verdict, token) : undefined);
}

/** Searches with the lens off, then goes over the winner once more to measure it. */
async function writeFound(
  draft: Draft,
  search: Search,
  onStep: DecodeRequest['onSearchStep'],
): Promise<void> {
  const { cursor: start, course } = draft;
  const { strategy, seeds } = course;
  const { tokenizer, answer } = strategy;
  const endTokens = [...tokenizer.endTokens, ...(answer && tokenizer.think ? [tokenizer.think.close] : [])];
  const coins = noiseKey(seeds, start.history.length, 'search');
  const quiet = { ...course, plan: planOf(strategy, false) };
  const total = search.mostSteps(draft.room());
  let done = 0;
  const found = await search.run({
    start,
    limit: draft.room(),
    endTokens,
    finishes({ history }) {
      const stopStringOf = draft.matchStop(history);
      return (id) => endTokens.includes(id) || stopStringOf(id) !== undefined;
    },
    async expand(cursor, draw) {
      const prediction = await predictAt(cursor.prefix, quiet);
      onStep?.(++done, total);
      return runChain(cursor, prediction, { ...quiet, seeds: { ...seeds, draw } });
    },
    random: (flip) => uniform(coins, flip),
  });
  draft.found = found;
  const path = lineageOf(found.prefix).slice(start.history.length);
  const again = { ...course, seeds: { ...seeds, draw: found.draw } };
  for await (const { prediction, verdict, after } of follow(start, path, again)) {
    draft.add(after, prediction, decisionOf(verdict, after.prefix.token, found.draw === undefined));
  }
}

function remarksOn(
  strategy: Strategy,
  run: FinishedRun,
  found?: Found,
): Pick<Outcome, 'notes' | 'values' | 'series'> {
  const links = run.parts.size > 0 ? [...strategy.chain, strategy.answer] : [];
  const stageNotes = links.flatMap((link) => link?.operation.noteOn?.(run) ?? []);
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
