// One batch: its samples are written, measured and kept.
import { z } from 'zod';
import { mapConcurrent } from '../common/concurrency';
import type { ModelAndTokenizer } from '../decoding/language-model';
import { measureText } from '../decoding/measure';
import { prefixesOf, tokensIn } from '../decoding/prefix';
import { encodePrompt } from '../decoding/prompt';
import type { Strategy } from '../decoding/strategy';
import type { EncodedToken } from '../decoding/tokenizer';
import type { MeasureContext, Measurements } from '../evaluation/metrics/metric';
import { measureSample } from '../evaluation/metrics/score';
import { idsOf } from '../evaluation/metrics/units';
import { modelInfoSchema, sampleSchema, type ResultSample } from '../formats/results';
import type { Token } from '../formats/trace';
import { textOf } from '../trace/runs';
import type { BatchStore } from './batch-store';
import type { ExperimentConfig } from './config';
import { generateBatch } from './generate-batch';
import type { PlannedBatch } from './plan';

/** Texts measured at once. A teacher-forced one holds many rows of logits. */
export const CONCURRENT_MEASUREMENTS = 8;

const samplesPart = z.object({ model: modelInfoSchema, seconds: z.number(), samples: z.array(sampleSchema) });
const measuresPart = z.array(z.record(z.string(), z.unknown()));

type Written = z.infer<typeof samplesPart>;

export interface FinishedBatch extends Written {
  /** One for each sample. */
  measurements: Measurements[];
}

/** A loaded model, and what goes with it. */
export interface BatchContext extends ModelAndTokenizer {
  /** With the edits that it makes. */
  info: Written['model'];
  /** Absent for the human text. */
  strategy?: Strategy;
  measuring: MeasureContext;
  onSteps: (steps: number) => void;
}

/** Undefined unless both of the batch's files are there and whole. */
export async function readFinishedBatch(
  batch: PlannedBatch,
  store: BatchStore,
): Promise<FinishedBatch | undefined> {
  const measurements = await store.read(batch.files.measures, measuresPart);
  const written = measurements && (await store.read(batch.files.samples, samplesPart));
  return written && { ...written, measurements };
}

/** Samples that an earlier run wrote for other metrics are used again, unless these need each token's numbers. */
export async function runBatch(
  batch: PlannedBatch,
  config: ExperimentConfig,
  context: BatchContext,
  store: BatchStore,
): Promise<void> {
  const { needs, rows, settings, metrics } = config;
  const { measuring, strategy, tokenizer } = context;
  const needsTokens = needs.has('tokens') || needs.has('lens');
  const kept = needsTokens ? undefined : await store.read(batch.files.samples, samplesPart);
  const { tokens, ...written } = kept
    ? { ...kept, tokens: undefined }
    : await write(batch, config, context, needsTokens);
  if (kept || !strategy) context.onSteps(batch.draws.length * settings.maxTokens);

  const numbered = [...written.samples.entries()];
  const measurements = await mapConcurrent(
    numbered,
    CONCURRENT_MEASUREMENTS,
    measuring.signal,
    ([at, own], signal) => {
      const { row, seed, text, ids, thinking, finish } = own;
      const { prompt, reference, ...gold } = rows[row];
      const sample = {
        row,
        seed,
        index: strategy ? settings.seeds.indexOf(seed) * settings.samples + own.sample : 0,
        prompt,
        promptIds: promptIdsOf(row, config, context),
        text,
        ids,
        tokens: tokens?.[at],
        thinking,
        finish,
        ...gold,
        stop: strategy && settings.stop,
        reference: strategy && reference && textOf(humanPieces(reference, config, context)),
      };
      return measureSample(metrics, sample, { ...measuring, tokenizer, strategy, signal });
    },
  );
  // The samples last: a kill between the two then repeats the whole batch, and so its arithmetic.
  await store.write(batch.files.measures, measurements);
  if (!kept) await store.write(batch.files.samples, written);
}

async function write(
  batch: PlannedBatch,
  config: ExperimentConfig,
  context: BatchContext,
  needsTokens: boolean,
): Promise<Written & { tokens?: Token[][] }> {
  const { rows, settings } = config;
  const { strategy, info: model, onSteps, measuring } = context;
  const { signal } = measuring;
  const promptOf = (row: number): number[] => promptIdsOf(row, config, context);
  if (!strategy) {
    const texts = batch.draws.map(({ row }) => humanPieces(rows[row].reference!, config, context));
    const samples = batch.draws.map((draw, at) => ({
      ...draw,
      text: textOf(texts[at]),
      ids: idsOf(texts[at]),
    }));
    const read = ([at, { row }]: [number, ResultSample], signal: AbortSignal): Promise<Token[]> =>
      readTokens(context, promptOf(row), texts[at], { lens: settings.lens, signal });
    const tokens = needsTokens
      ? await mapConcurrent([...samples.entries()], CONCURRENT_MEASUREMENTS, signal, read)
      : undefined;
    return { model, seconds: 0, samples, tokens };
  }

  const started = performance.now();
  const decoded = await generateBatch(strategy, batch, { ...settings, promptOf, signal, onSteps });
  const samples = decoded.map(({ tokens, finish, values, notes }, at) => ({
    ...batch.draws[at],
    text: textOf(tokens),
    ids: idsOf(tokens),
    finish: finish as ResultSample['finish'],
    ...(tokens.at(-1)?.thinking && { thinking: true }),
    ...(values && { values }),
    ...(notes && { notes }),
  }));
  const seconds = Math.round(performance.now() - started) / 1000;
  return { model, seconds, samples, tokens: decoded.map(({ tokens }) => tokens) };
}

/** A given continuation with the model's own numbers for each of its tokens. */
export async function readTokens(
  pair: ModelAndTokenizer,
  promptIds: readonly number[],
  pieces: readonly EncodedToken[],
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
function humanPieces(
  reference: string,
  { settings }: ExperimentConfig,
  { tokenizer }: ModelAndTokenizer,
): EncodedToken[] {
  return tokenizer.encode(reference, { bare: true }).slice(0, settings.maxTokens);
}

function promptIdsOf(
  row: number,
  { rows, settings }: ExperimentConfig,
  { tokenizer }: ModelAndTokenizer,
): number[] {
  const { prompt, conversation } = rows[row];
  return idsOf(tokensIn(encodePrompt(conversation ?? prompt, settings.chat, tokenizer).segments));
}
