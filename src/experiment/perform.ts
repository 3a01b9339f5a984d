// One task: its samples are written, measured and kept.
import { z } from 'zod';
import { measureText } from '../decoding/measure';
import { prefixesOf } from '../decoding/prefix';
import type { ModelPair } from '../decoding/stage';
import type { Strategy } from '../decoding/strategy';
import type { Piece } from '../decoding/tokenizer';
import { modelInfoSchema, sampleSchema, type Sample } from '../report/experiment/results';
import { textOf } from '../trace/runs';
import type { ModelInfo, Token } from '../trace/schema';
import type { Design } from './design';
import { inLanes } from './lanes';
import { measureSample, type Instruments, type Measurements } from './metrics';
import { idsOf } from './metrics/units';
import type { Parts } from './parts';
import type { Task } from './plan';
import { promptPieces } from './prompts';
import { writeBatch } from './write-batch';

/** Texts measured at once. A teacher-forced one holds many rows of logits. */
export const MEASURING_LANES = 8;

const samplesPart = z.object({ model: modelInfoSchema, seconds: z.number(), samples: z.array(sampleSchema) });
const measuresPart = z.array(z.record(z.string(), z.unknown()));

type Written = z.infer<typeof samplesPart>;

export interface Done extends Written {
  /** One for each sample. */
  measurements: Measurements[];
}

/** A loaded model, and what goes with it. */
export interface Bench extends ModelPair {
  info: ModelInfo;
  /** Absent for the human text. */
  strategy?: Strategy;
  instruments: Instruments;
  onSteps: (steps: number) => void;
}

/** Undefined unless both of the task's parts are there and whole. */
export async function readDone(task: Task, parts: Parts): Promise<Done | undefined> {
  const measurements = await parts.read(task.parts.measures, measuresPart);
  const written = measurements && (await parts.read(task.parts.samples, samplesPart));
  return written && { ...written, measurements };
}

/** Samples that an earlier run wrote for other metrics are used again, unless these need each token's numbers. */
export async function perform(task: Task, design: Design, bench: Bench, parts: Parts): Promise<void> {
  const { needs, rows, settings, metrics } = design;
  const { instruments, strategy, tokenizer } = bench;
  const needsTokens = needs.has('tokens') || needs.has('lens');
  const kept = needsTokens ? undefined : await parts.read(task.parts.samples, samplesPart);
  const { tokens, ...written } = kept
    ? { ...kept, tokens: undefined }
    : await write(task, design, bench, needsTokens);
  if (kept || !strategy) bench.onSteps(task.draws.length * settings.maxTokens);

  const numbered = [...written.samples.entries()];
  const measurements = await inLanes(numbered, MEASURING_LANES, instruments.signal, ([at, own], signal) => {
    const { row, seed, text, ids, thinking, finish } = own;
    const { prompt, reference, ...gold } = rows[row];
    const sample = {
      row,
      seed,
      index: strategy ? settings.seeds.indexOf(seed) * settings.samples + own.sample : 0,
      prompt,
      promptIds: idsOf(promptPieces(prompt, settings, tokenizer)),
      text,
      ids,
      tokens: tokens?.[at],
      thinking,
      finish,
      ...gold,
      stop: strategy && settings.stop,
      reference: strategy && reference && textOf(humanPieces(reference, design, bench)),
    };
    return measureSample(metrics, sample, { ...instruments, tokenizer, strategy, signal });
  });
  // The samples last: a kill between the two then repeats the whole task, and so its arithmetic.
  await parts.write(task.parts.measures, measurements);
  if (!kept) await parts.write(task.parts.samples, written);
}

async function write(
  task: Task,
  design: Design,
  bench: Bench,
  needsTokens: boolean,
): Promise<Written & { tokens?: Token[][] }> {
  const { rows, settings } = design;
  const { strategy, tokenizer, info: model, onSteps, instruments } = bench;
  const { signal } = instruments;
  const promptOf = (row: number): number[] => idsOf(promptPieces(rows[row].prompt, settings, tokenizer));
  if (!strategy) {
    const texts = task.draws.map(({ row }) => humanPieces(rows[row].reference!, design, bench));
    const samples = task.draws.map((draw, at) => ({
      ...draw,
      text: textOf(texts[at]),
      ids: idsOf(texts[at]),
    }));
    const read = ([at, { row }]: [number, Sample], signal: AbortSignal): Promise<Token[]> =>
      readTokens(bench, promptOf(row), texts[at], { lens: settings.lens, signal });
    const tokens = needsTokens
      ? await inLanes([...samples.entries()], MEASURING_LANES, signal, read)
      : undefined;
    return { model, seconds: 0, samples, tokens };
  }

  const started = performance.now();
  const decoded = await writeBatch(strategy, task, { ...settings, promptOf, signal, onSteps });
  const samples = decoded.map(({ tokens, finish, values, notes }, at) => ({
    ...task.draws[at],
    text: textOf(tokens),
    ids: idsOf(tokens),
    finish: finish as Sample['finish'],
    ...(tokens.at(-1)?.thinking && { thinking: true }),
    ...(values && { values }),
    ...(notes && { notes }),
  }));
  const seconds = Math.round(performance.now() - started) / 1000;
  return { model, seconds, samples, tokens: decoded.map(({ tokens }) => tokens) };
}

/** A given continuation with the model's own numbers for each of its tokens. */
export async function readTokens(
  pair: ModelPair,
  promptIds: readonly number[],
  pieces: readonly Piece[],
  options: { lens: boolean; signal?: AbortSignal },
): Promise<Token[]> {
  const whole = prefixesOf([...promptIds, ...idsOf(pieces)]).at(-1);
  const tokens: Token[] = [];
  if (!whole) return tokens;
  for await (const { measurements } of measureText(pair, whole, { ...options, from: promptIds.length })) {
    for (const measurement of measurements)
      tokens.push({ ...pieces[tokens.length], origin: 'kept', ...measurement });
  }
  return tokens;
}

/** No longer than a sample may be, because most metrics move with length. */
function humanPieces(reference: string, { settings }: Design, { tokenizer }: ModelPair): Piece[] {
  return tokenizer.encode(reference, { bare: true }).slice(0, settings.maxTokens);
}
