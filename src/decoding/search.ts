import type { Run } from '../formats/trace';
import { range } from '../metrics/statistics';
import type { Prefix } from './prefix';
import type { SequenceState, StepResult } from './sequence';

/** The texts that a search chooses among. */
export interface SearchSpace {
  start: SequenceState;
  /** The most tokens to add; at least 1. */
  limit: number;
  /** Any text is finished by any of these. */
  endTokens: readonly number[];
  /** Tells which tokens finish this text: the end tokens, and those that complete a stop string. */
  finishes(sequence: SequenceState): (id: number) => boolean;
  /** Runs the model and the chain. Concurrent calls share their forward passes. */
  expand(sequence: SequenceState, draw?: number): Promise<StepResult>;
  /** The search's own coin flip of this number, between 0 and 1. */
  random(flip: number): number;
}

export interface SearchResult extends Pick<Run, 'values' | 'series' | 'notes'> {
  /** The whole chosen text. */
  prefix: Prefix;
  /** Which of the samples it is, so that its steps can be recorded with the noise that made them. */
  draw?: number;
}

export interface Search {
  /** The chain acts on log-probabilities rather than logits. */
  onLogprobs?: boolean;
  /** The most calls to `expand` that it makes for texts of up to this many tokens. */
  mostSteps(limit: number): number;
  run(space: SearchSpace): Promise<SearchResult>;
}

export interface SampledSequence {
  prefix: Prefix;
  draw: number;
  /** Only the new ones. */
  tokens: number[];
  /** Under the model itself. */
  logprob: number;
  logKeptMass: number;
}

/** Samples in flight at once: more would crowd the cache for little gain in speed. */
const WAVE = 16;

/** Independent samples of the chain. The first is the one that the chain alone would write. */
export async function drawSamples(space: SearchSpace, count: number): Promise<SampledSequence[]> {
  const samples: SampledSequence[] = [];
  while (samples.length < count) {
    const draws = range(Math.min(WAVE, count - samples.length)).map((index) => samples.length + index);
    samples.push(...(await Promise.all(draws.map((draw) => drawSample(space, draw)))));
  }
  return samples;
}

async function drawSample(space: SearchSpace, draw: number): Promise<SampledSequence> {
  let sequence = space.start;
  const sample = { draw, tokens: [] as number[], logprob: 0, logKeptMass: 0 };
  while (sample.tokens.length < space.limit) {
    const result = await space.expand(sequence, draw);
    const token = result.choose();
    sample.tokens.push(token);
    sample.logprob += result.raw.logprob(token);
    sample.logKeptMass += result.final.logKeptMass;
    const isLast = space.finishes(sequence)(token);
    sequence = result.advance(token);
    if (isLast) break;
  }
  return { ...sample, prefix: sequence.prefix };
}
