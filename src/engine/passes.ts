// The two things that a run is made of: tokens that a strategy writes, and given ones that the model reads.
import { checkLimit, MAX_TEXT_CHARACTERS, MAX_TEXT_TOKENS } from '../common/limits';
import { decode, type Decoded, type DecodeRequest } from '../decoding/decode';
import { prefill } from '../decoding/language-model';
import { measureText, windowNote, type Measurement } from '../decoding/measure';
import { prefixesOf, type Prefix } from '../decoding/prefix';
import type { Strategy } from '../decoding/strategy';
import type { EncodedToken } from '../decoding/tokenizer';
import type { Token } from '../formats/trace';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import type { Recording } from './recording';

const WAY_OUT = 'Use a part of it.';
const STEPS_PER_REPORT = 16;

export function checkCharacters(subject: string, text: string): void {
  checkLimit(subject, text.length, MAX_TEXT_CHARACTERS, 'characters', WAY_OUT);
}

export function promptTokens(subject: string, pieces: readonly EncodedToken[]): Token[] {
  checkLimit(subject, pieces.length, MAX_TEXT_TOKENS, 'tokens', WAY_OUT);
  return pieces.map((piece) => ({ ...piece, origin: 'prompt' }));
}

export function prefixOf(tokens: readonly Pick<Token, 'id'>[]): Prefix {
  return prefixesOf(tokens.map(({ id }) => id)).at(-1)!;
}

export function speedOf(tokens: number, since: number): number | undefined {
  return tokens > 0 ? Number(((1000 * tokens) / (performance.now() - since)).toPrecision(4)) : undefined;
}

/** Decodes, and puts how it went into the run's outcome. */
export async function writeTokens(
  strategy: Strategy,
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
  const decoded = await decode(strategy, { ...request, onSearchStep });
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

/**
 * Measures a prompt, and returns how many of its tokens were not remembered. The run begins at position `start`:
 * the tokens before that are its parent's, and are not measured again.
 */
export async function measurePrompt(
  open: LoadedModel,
  tokens: readonly Token[],
  recording: Recording,
  job: Job,
  start = 0,
): Promise<number> {
  const ids = tokens.map(({ id }) => id);
  const known = open.memo.lookUp(ids);
  const from = Math.max(start, known.length);
  const record = (position: number, measurements: readonly Measurement[]): void =>
    recording.replace(
      position - start,
      measurements.map((measurement, at) => ({ ...tokens[position + at], ...measurement })),
    );
  recording.note(windowNote(ids.length, open.model.context));
  record(start, known.slice(start));
  try {
    for await (const chunk of measureText(open, prefixOf(tokens), { from, signal: job.signal })) {
      const done = chunk.start + chunk.measurements.length;
      if (chunk.start === known.length) known.push(...chunk.measurements);
      record(chunk.start, chunk.measurements);
      job.progress?.({ message: 'Measuring the text', done: done - start, total: ids.length - start });
    }
  } finally {
    open.memo.store(ids, known);
  }
  return ids.length - from;
}
