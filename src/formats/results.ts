import { z } from 'zod';
import { DEVICES, PRECISIONS } from '../common/settings';
import { gridSchema } from './calibration';
import { editSchema } from './edit-schema';
import type { Difference, MetricInfo, Score } from './score';
import { conversationSchema, traceSchema } from './trace-schema';

export const RESULTS_FORMAT = 'decode-lens/results';
/**
 * The newest version. Version 2 adds the finish `stop-string`, version 3 a row's `conversation`, version 4 a
 * model's `edits`, and version 5 the precisions `fp16` and `stored` and a lens's `kind`. Results are written as the
 * oldest version that holds them.
 */
export const RESULTS_VERSION = 5;

const count = z.int().nonnegative();
const value = z.union([z.number(), z.boolean(), z.string()]);
const interval = z.tuple([z.number(), z.number()]).describe('95% confidence, from resampling the rows.');

const metric = z.object({
  name: z.string(),
  explanation: z.string(),
  direction: z.enum(['higher', 'lower', 'reference', 'none']).describe('Which way is better.'),
  format: z.enum(['share', 'number', 'count']),
}) satisfies z.ZodType<MetricInfo>;

const score = z.object({
  value: z.number().nullable(),
  interval: interval.optional(),
  deviation: z.number().optional().describe("Over an estimator's own seeds."),
  rows: count,
  tooSmall: z.string().optional().describe('Present if the rows are too few to rank by.'),
  note: z.string().optional(),
  divergenceCurve: z.array(z.tuple([z.number(), z.number()])).optional(),
  byK: z.array(z.number()).optional().describe('Index 0 is K = 1.'),
  reliability: z
    .array(
      z.object({ from: z.number(), to: z.number(), count, confidence: z.number(), accuracy: z.number() }),
    )
    .optional(),
}) satisfies z.ZodType<Score>;

const difference = z.object({
  value: z.number(),
  interval: interval.optional(),
}) satisfies z.ZodType<Difference>;
const differences = z.record(z.string(), difference).optional();

export const sampleSchema = z.object({
  row: count,
  seed: count,
  sample: count,
  text: z.string(),
  ids: z.array(count).describe("The continuation's token ids, an end token included."),
  finish: z.enum(['length', 'eos', 'stop-string', 'context']).optional().describe('Absent for a human text.'),
  thinking: z.boolean().optional().describe('True if it ended inside <think>.'),
  answer: z.string().nullable().optional().describe('As it was read; null if none was found.'),
  rule: z.string().optional().describe('How the answer was found.'),
  gold: z.string().optional().describe('The gold answer as it was read.'),
  correct: z.boolean().optional(),
  doubt: z.string().optional().describe('Why a person should check the verdict.'),
  values: z.record(z.string(), value).optional().describe("A search's own results."),
  notes: z
    .array(z.string())
    .optional()
    .describe('What its strategy had to say, such as that a stage never acted.'),
});

const group = z.object({
  model: count.describe('An index into models.'),
  strategy: z.string().nullable().describe('Null for the human text.'),
  seconds: z.number().describe('Spent writing its samples.'),
  scores: z.record(z.string(), score),
  differences: z
    .object({ human: differences, baseline: differences, firstModel: differences })
    .describe("This group's value minus the other's, paired by row."),
  warnings: z.array(z.string()).optional().describe('About its samples and their grading.'),
  samples: z.array(sampleSchema),
});

export const modelInfoSchema = traceSchema.shape.model.extend({
  edits: z.array(editSchema).optional().describe('The ablations and steering that it ran under.'),
});

const model = modelInfoSchema.extend({
  precision: z.enum(PRECISIONS),
  device: z.string().describe('Where it ran; several, joined by commas, if shards differed.'),
  askedDevice: z.enum(DEVICES),
  grid: gridSchema.optional(),
});

const settings = z.object({
  data: z.object({
    file: z.string(),
    prompt: z.string().optional(),
    messages: z.string().optional(),
    reference: z.string().optional(),
    answer: z.string().optional(),
    choices: z.string().optional(),
    rows: count,
    digest: z.string().describe('Of the cells that were used.'),
  }),
  template: z.string(),
  chat: z.object({ system: z.string().optional(), thinking: z.boolean().optional() }).nullable(),
  baseline: z.string(),
  samples: count,
  seeds: z.array(count),
  maxTokens: count,
  stop: z.array(z.string().min(1)).optional(),
  batchSize: count,
  lens: z.boolean().describe('Whether every layer was measured.'),
  scoring: z.record(z.string(), value),
  stages: z.array(z.object({ file: z.string(), digest: z.string() })).describe('The custom stages on offer.'),
});

const row = z.object({
  prompt: z.string().describe("Of a conversation, its messages' texts."),
  conversation: conversationSchema.optional().describe('What the model read, without the held-out reply.'),
  reference: z.string().optional(),
  answer: z.string().optional().describe('The gold cell, as the data set has it.'),
  accepted: z
    .array(z.string())
    .optional()
    .describe("Its items if it is a list, or the right choices' letters."),
  choices: z.array(z.string()).optional(),
  firstIndex: count.optional().describe('The number of the first choice, if the gold cell is an index.'),
});

export const resultsSchema = z.object({
  format: z.literal(RESULTS_FORMAT),
  version: z.literal([1, 2, 3, 4, RESULTS_VERSION]),
  release: z.string().describe('Of Decode Lens.'),
  grader: count.optional().describe('The version of the grader. Verdicts without one come from version 1.'),
  title: z.string(),
  description: z.string().optional(),
  warnings: z.array(z.string()).optional().describe('About the data set and the template.'),
  settings,
  models: z.array(model).min(1),
  instruments: z
    .array(z.object({ role: z.string(), id: z.string(), revision: z.string(), precision: z.string() }))
    .describe('The scorer, embedder, encoder and amateurs that were used.'),
  metrics: z.array(metric),
  sweeps: z.array(
    z.object({
      template: z.string(),
      points: z.array(z.object({ strategy: z.string(), values: z.record(z.string(), value) })).min(1),
    }),
  ),
  rows: z.array(row).describe('The prompts are as the model read them, but for a chat template.'),
  groups: z.array(group).min(1),
});

export type Results = z.infer<typeof resultsSchema>;
export type Group = Results['groups'][number];
export type ResultSample = z.infer<typeof sampleSchema>;
export type ResultRow = Results['rows'][number];
export type Sweep = Results['sweeps'][number];
export type EvaluatorInfo = Results['instruments'][number];
export type Against = keyof Group['differences'];
