import { z } from 'zod';
import { defaultPrecision } from '../common/gguf-names';
import {
  DATA_SET_FORMATS,
  DEFAULT_MAX_TOKENS,
  DEFAULT_MODEL,
  DEFAULT_SEED,
  DEVICES,
  PRECISIONS,
  type Precision,
} from '../common/settings';
import { experimentEditSchema } from './edit-schema';
import { metricSettingsSchema } from './metric-settings';
import { parseTemplate, placeholdersOf } from './prompt-template';

const EXPERIMENT_FORMAT = 'decode-lens/experiment';
export const EXPERIMENT_VERSION = 1;

const name = z.string().min(1);
/** scripts/schemas.ts lists the metrics as its examples, for completion in the editor. */
export const metricName = z.string().min(1);
const stopString = z.string().min(1, 'expected some text, as an empty stop string would match any');
const modelId = name
  .describe('A hub name, a folder, builtin:sums, or a GGUF: a file, ollama:NAME or OWNER/REPO:QUANT.')
  .meta({ examples: [DEFAULT_MODEL.id, 'builtin:sums'] });

const data = z
  .strictObject({
    file: name.describe(`${DATA_SET_FORMATS}. A relative path starts at this file.`),
    prompt: name.optional().describe('The column that the model reads. Default: "prompt".'),
    messages: name
      .optional()
      .describe('The column of conversations, in place of "prompt". A last assistant message is held out.'),
    reference: name
      .optional()
      .describe('The column of human continuations. Default for conversations: the held-out message.'),
    answer: name.optional().describe('The column of gold answers. A cell may be a list of accepted ones.'),
    choices: name
      .optional()
      .describe('The column with each row\'s list of choices. Default: "choices", if there is one.'),
    rows: z.int().positive().optional().describe('Use only this many rows, from the first.'),
  })
  .refine(
    ({ prompt, messages }) => prompt === undefined || messages === undefined,
    'it names both "prompt" and "messages", and the model reads one. Remove the other',
  )
  .describe('The data set and its columns. A name with dots is a path into nested fields.');

const model = z.strictObject({
  id: modelId,
  precision: z.enum(PRECISIONS).optional().describe('Default: fp32, or stored for a GGUF.'),
  device: z.enum(DEVICES).default(DEFAULT_MODEL.device),
  grid: name.optional().describe("This model's calibration grid, for the calibrated cuts."),
  lens: name
    .optional()
    .describe('The folder or file of a tuned or a Jacobian lens, to measure the layers through.'),
  lensSteers: z.boolean().optional().describe('Layer-choosing strategies read through that lens too.'),
  edits: z
    .array(experimentEditSchema)
    .optional()
    .describe('Ablations and steering. Each strength makes a model of its own.'),
});

const strategy = name
  .describe('A strategy, as `decode-lens strategies` lists them.')
  .meta({ examples: ['greedy', 'sample', 'top-k:50', 'top-p:0.95', 'beam:4', 'guard', 'confident', 'led'] });

const sweep = z.strictObject({
  strategy: name
    .describe('A strategy with a {name} in place of each swept value.')
    .meta({ examples: ['temperature:{t}+top-p:{p}'] }),
  sweep: z
    .record(name, z.array(z.union([z.number(), z.boolean(), z.string()])).min(1))
    .describe('The values of each name. Every combination runs.'),
});

const chat = z.strictObject({
  system: z.string().optional().describe('The system prompt.'),
  thinking: z.boolean().optional().describe("Left out, the template's own default holds."),
});

const scoring = metricSettingsSchema
  .extend({
    scorer: modelId.optional().describe('The model behind coherence and perplexity. Default: the first.'),
    embedder: modelId.optional().describe("The model behind MAUVE's features. Default: the first."),
    encoder: name.optional().describe('The RoBERTa behind BERTScore.'),
  })
  .describe('How the metrics are worked out.');

/** Strict, so that a misspelt setting is refused and not silently left at its default. */
export const experimentSchema = z.strictObject({
  $schema: z.string().optional(),
  format: z.literal(EXPERIMENT_FORMAT).optional(),
  version: z.literal(EXPERIMENT_VERSION).optional(),
  title: name.optional().describe("The report's heading. Default: the file's name."),
  description: z.string().optional().describe('A sentence or two for the report.'),
  data,
  template: z
    .string()
    .refine(
      (text) => placeholdersOf(parseTemplate(text)).some(({ kind }) => kind !== 'escaped'),
      'expected a text with a column such as {prompt} in it',
    )
    .default('{prompt}')
    .describe(
      "What the model reads. {prompt} is the row's prompt, {choices} its lettered choices, and {name} any other column. In a conversation it is the last user message.",
    ),
  chat: z
    .union([z.boolean(), chat])
    .default(false)
    .describe("Put each prompt in the model's chat template, as a conversation always is."),
  models: z
    .array(z.union([modelId, model]))
    .min(1)
    .default([DEFAULT_MODEL.id])
    .describe('Every strategy runs on each.'),
  strategies: z
    .array(z.union([strategy, sweep]))
    .min(1)
    .describe('Strategies, and sweeps over their parameters.'),
  baseline: strategy.optional().describe('The strategy that differences are taken from. Default: the first.'),
  samples: z.int().positive().default(1).describe('For each prompt and seed.'),
  seeds: z
    .array(z.int().nonnegative())
    .min(1)
    .refine((seeds) => new Set(seeds).size === seeds.length, 'expected each seed once')
    .default([DEFAULT_SEED])
    .describe('Each seed gives a prompt another set of samples, and the metrics pool them.'),
  maxTokens: z
    .int()
    .positive()
    .default(DEFAULT_MAX_TOKENS)
    .describe('The most tokens in a sample. The human text is cut to as many.'),
  stop: z
    .union([z.array(stopString), stopString])
    .optional()
    .describe(
      'A sample ends with the token that completes one of these texts, and only what precedes it is graded.',
    )
    .meta({ examples: [['\n\nQ:']] }),
  batchSize: z.int().min(1).max(128).default(16).describe('How many sequences advance together.'),
  metrics: z.array(metricName).min(1).describe('What to measure.'),
  scoring: scoring.prefault({}),
});

export type ExperimentFile = z.output<typeof experimentSchema>;
export type ExperimentModel = z.output<typeof model> & { precision: Precision };

export function experimentModelOf(entry: ExperimentFile['models'][number]): ExperimentModel {
  const given = typeof entry === 'string' ? model.parse({ id: entry }) : entry;
  return { ...given, precision: given.precision ?? defaultPrecision(given.id) };
}
