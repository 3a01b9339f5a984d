// The two things that a run is made of: tokens that a strategy writes, and given ones that the model reads.
import { checkLimit, MAX_TEXT_CHARACTERS, MAX_TEXT_TOKENS } from '../common/limits';
import { decode, type Decoded, type DecodeRequest } from '../decoding/decode';
import { prefill, type ModelAndTokenizer } from '../decoding/language-model';
import { windowsOver } from '../decoding/measure';
import { lineageOf, prefixesOf, type Prefix } from '../decoding/prefix';
import { readsLayers, type Strategy } from '../decoding/strategy';
import { phaseAfter, thinkingField } from '../decoding/thinking';
import type { ThinkingPhase } from '../decoding/tokenizer';
import type { Token } from '../formats/trace';
import { range } from '../metrics/statistics';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import type { Recording } from './recording';
import type { WaitingToken } from './unmeasured';

const WAY_OUT = 'Use a part of it.';
const STEPS_PER_REPORT = 16;

export function checkCharacters(subject: string, text: string): void {
  checkLimit(subject, text.length, MAX_TEXT_CHARACTERS, 'characters', WAY_OUT);
}

export function checkTokenCount(subject: string, count: number): void {
  checkLimit(subject, count, MAX_TEXT_TOKENS, 'tokens', WAY_OUT);
}

export function prefixOf(tokens: readonly Pick<Token, 'id'>[]): Prefix {
  return prefixesOf(tokens.map(({ id }) => id)).at(-1)!;
}

export function speedOf(tokens: number, since: number): number | undefined {
  return tokens > 0 ? Number(((1000 * tokens) / (performance.now() - since)).toPrecision(4)) : undefined;
}

/** A decode whose tokens go into a run. */
export interface Writing {
  strategy: Strategy;
  lens: boolean;
  /** Adds a token that the strategy wrote after this context. */
  append: (token: Token, context: Prefix) => void;
}

/** A strategy that reads layers gets them with each token, so that what it saw is what the trace shows. */
export function writingInto(recording: Recording, strategy: Strategy, { textFirst }: Job): Writing {
  const lens = recording.lens === 'at-once' || (recording.lens === 'later' && readsLayers(strategy));
  return {
    strategy: { ...strategy, model: textFirst.paced(strategy.model) },
    lens,
    append(token, context) {
      const position = recording.start + recording.append([token]);
      if (!lens && recording.lens === 'later')
        recording.unmeasured.add({ position, token, context: () => context });
      textFirst.countToken();
    },
  };
}

/** Decodes, and puts how it went into the run's outcome. */
export async function writeTokens(
  { strategy, lens }: Writing,
  request: DecodeRequest,
  recording: Recording,
  job: Job,
): Promise<Decoded> {
  const { model } = strategy;
  // Prefill comes first, so that the speed is that of decoding alone.
  if (request.prefix.position + 1 < model.context) await prefill(model, request.prefix, request.signal);
  const started = performance.now();
  const onSearchStep = (done: number, total: number): void => {
    if (done % STEPS_PER_REPORT === 0)
      job.progress?.({ message: `Searching with ${strategy.spec}`, done, total });
  };
  const decoded = await decode(strategy, { ...request, lens, onSearchStep });
  const { finish, stopString, values, series, notes = [], tokens } = decoded;
  Object.assign(recording.outcome, {
    finish,
    ...(stopString !== undefined && { stopString }),
    values,
    series,
    tokensPerSecond: speedOf(tokens.length, started),
  });
  for (const note of notes) recording.note(note);
  if (finish === 'context') {
    recording.note(
      `The text fills the model's context of ${model.context} tokens. Shorten it to write more.`,
    );
  }
  return decoded;
}

/** The given tokens at these rising positions of a text, each after what the model reads before it. */
export function waitingTokens(
  { model, tokenizer }: ModelAndTokenizer,
  text: readonly Token[],
  positions: readonly number[],
  prefix = prefixOf(text),
): WaitingToken[] {
  const contextOf = windowsOver(lineageOf(prefix), model.context);
  const ids = text.map(({ id }) => id);
  const phases: ThinkingPhase[] = ['opening'];
  ids.forEach((id, at) => phases.push(phaseAfter(phases[at], id, tokenizer, ids, at)));
  return positions.map((position) => ({
    position,
    token: { ...text[position], ...thinkingField(phases[position], phases[position + 1]) },
    context: () => (position === 0 ? null : contextOf(position)),
  }));
}

/** Puts the run's own part of a given text in line to be measured. The tokens before that are its parent's. */
export function queueText(
  open: LoadedModel,
  text: readonly Token[],
  recording: Recording,
  prefix?: Prefix,
): void {
  const own = range(text.length - recording.start).map((index) => recording.start + index);
  for (const waiting of waitingTokens(open, text, own, prefix)) recording.unmeasured.add(waiting);
}

/**
 * Measures what is left of a run that begins with a prompt, and returns how many tokens were not remembered. `reply`
 * is remembered with the prompt, so that a follow-up need not measure it again.
 */
export async function measurePrompt(
  { memo }: LoadedModel,
  prompt: readonly Token[],
  recording: Recording,
  reply: readonly Token[] = [],
): Promise<number> {
  const { unmeasured, start } = recording;
  const ids = [...prompt, ...reply].map(({ id }) => id);
  const known = memo.lookUp(ids, unmeasured.lens);
  const recalled = new Map<number, Token>();
  for (const { position, token } of unmeasured.within({ start, end: prompt.length }))
    if (known[position]) recalled.set(position, { ...token, ...known[position] });
  unmeasured.settle(recalled);
  const left = unmeasured.size;
  try {
    await recording.measureRest();
  } finally {
    memo.store(ids, start, recording.tokens);
  }
  return left;
}
