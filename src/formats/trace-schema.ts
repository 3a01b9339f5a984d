import { z } from 'zod';
import { isRecord, jsonValueOf } from '../common/json';
import { editSchema } from './edit-schema';
import type { Message } from './messages';
import type { Decision, Layers, ModelInfo, Run, Span, StageRecord, Token, Trace } from './trace';

export const TRACE_FORMAT = 'decode-lens/trace';
/**
 * The newest version. 2 adds the finish `stop-string`, and 3 adds edits, which an older release would ignore. A trace
 * is written as the oldest version that holds it.
 */
export const TRACE_VERSION = 3;

/** One schema for each field of a type, so that the compiler refuses a field that only one of the two has. */
export type FieldsOf<Type> = { [Key in keyof Required<Type>]: z.ZodType<Type[Key]> };

/** Keeps fields that other programs added, without giving the type an index signature that hides typos. */
function open<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  return z.looseObject(shape) as z.ZodType as z.ZodObject<Shape>;
}

/** An array checked in one loop. A trace holds millions of numbers, and a schema for each is too slow. */
function rowOf<Item>(isItem: (item: unknown) => boolean, items: object, expected: string): z.ZodType<Item[]> {
  return z
    .custom<Item[]>((row) => Array.isArray(row) && row.every(isItem), `expected an array of ${expected}`)
    .meta({ type: 'array', items });
}

const isId = (id: unknown): boolean => Number.isSafeInteger(id) && (id as number) >= 0;

const count = z.int().nonnegative();
const tokenId = count;
const layer = z.int().positive();
const numbers = rowOf<number>(Number.isFinite, { type: 'number' }, 'finite numbers');
const tokenIds = rowOf<number>(isId, { type: 'integer', minimum: 0 }, 'token ids');
const expertNumbers = rowOf<number>(isId, { type: 'integer', minimum: 0 }, 'experts, counted from 0');
const values = z.record(z.string(), z.union([z.number(), z.boolean(), z.string()]));

const formerRevision = z
  .string()
  .optional()
  .describe('The revision that the first release gave the same files, where that differs.');

const model = open({
  id: z.string().describe('A hub name, a folder or a built-in name.'),
  revision: z.string(),
  formerRevision,
  layers: layer,
  precision: z.string(),
  fileType: z.string().optional().describe("For a GGUF file, llama.cpp's name for its mix of types."),
  rounding: z
    .int()
    .optional()
    .describe('At int8 and int4, the version of the rounding. Absent for the first.'),
  device: z.string(),
  family: z.string().optional(),
  context: count.optional().describe('The most tokens that the model reads at once.'),
  vocabularySize: count.optional(),
  tokenizer: z.string().optional().describe('A digest, equal for models whose ids mean the same.'),
  demo: z.boolean().optional().describe('True for a toy model whose output shows nothing about real ones.'),
  lens: open({
    folder: z.string(),
    kind: z.literal('jacobian').optional().describe('Absent for a tuned lens.'),
    revision: z.string().describe('A digest of its weights.'),
    formerRevision,
    steers: z.boolean().optional().describe('True if strategies read the layers through it too.'),
  })
    .optional()
    .describe('The tuned lens through which the layers were measured. Absent for the plain lens.'),
} satisfies FieldsOf<ModelInfo>);

const top = open({ ids: tokenIds, logprobs: numbers });

const layers = open({
  entropy: numbers.describe('Nats, over the whole vocabulary, at temperature 1.'),
  normRatio: numbers,
  cosine: numbers,
  logprob: numbers.describe("This token's log-probability under each layer's lens."),
  topIds: z.array(tokenIds).optional().describe("Each layer's likeliest tokens, likeliest first."),
  topLogprobs: z.array(numbers).optional(),
  experts: z
    .array(expertNumbers)
    .optional()
    .describe(
      "The experts that each layer chose in the pass that predicted this token, in the router's order.",
    ),
  expertWeights: z.array(numbers).optional().describe("What each chosen expert's output was multiplied by."),
} satisfies FieldsOf<Layers>).describe('Index 0 is layer 1.');

const stageRecord = open({
  stage: z.string().describe("The stage's spec, such as top-p:0.9."),
  kept: count.describe('How many tokens are left after it.'),
  probabilities: numbers.describe('Of each candidate after it; 0 once cut.'),
} satisfies FieldsOf<StageRecord>);

const decision = open({
  layer: layer.describe('The layer whose logits were used.'),
  kept: count.describe('How many tokens could be chosen.'),
  keptMass: z.number().describe('The product, over the cuts, of the mass that each kept.'),
  probability: z.number().describe('The probability with which the strategy emitted this token.'),
  values: values.describe("The stages' own signals, such as k or alpha."),
  candidates: tokenIds.describe('The leading tokens, and the chosen one.'),
  initial: numbers.describe("The model's own probability of each candidate."),
  stages: z.array(stageRecord),
} satisfies FieldsOf<Decision>).describe(
  "What the strategy did. Everything else on a token is the model's own.",
);

const ROLES = ['system', 'developer', 'user', 'assistant', 'tool'] as const;

const jsonObject = z.record(z.string(), z.unknown());

function isJsonObject(text: string): boolean {
  return isRecord(jsonValueOf(text));
}

const message = open({
  role: z.enum(ROLES),
  content: z.union([z.string(), z.array(open({ type: z.literal('text'), text: z.string() }))]).nullish(),
  reasoning_content: z.string().optional(),
  tool_calls: z
    .array(
      open({
        id: z.string().optional(),
        type: z.literal('function').optional(),
        function: open({ name: z.string(), arguments: z.union([jsonObject, z.string()]) }),
      }),
    )
    .optional(),
  tool_call_id: z.string().optional(),
  name: z.string().optional(),
} satisfies FieldsOf<Message>);

export const conversationSchema = open({
  messages: z.array(message),
  tools: z
    .array(z.union([jsonObject, z.string().refine(isJsonObject, 'expected the JSON text of an object')]))
    .optional(),
});

const token = open({
  id: tokenId,
  text: z.string().describe('Texts join to the exact input. A split character belongs to its last token.'),
  origin: z.enum(['prompt', 'generated', 'forced', 'kept']),
  role: z
    .enum([...ROLES, 'template'])
    .optional()
    .describe("In a conversation, whose message holds it, or template for the chat template's own text."),
  turn: count.optional().describe('The index of that message.'),
  logprob: z.number().optional().describe('Final layer, natural logarithm.'),
  rank: z.int().positive().optional().describe('Final layer; 1 is the top.'),
  entropy: z.number().optional().describe('Final layer, nats.'),
  top: top.optional().describe("The final layer's likeliest tokens, likeliest first."),
  valley: layer.optional(),
  commit: layer.optional().describe('The first layer from which the top token stays the final one.'),
  perturbed: z.boolean().optional(),
  substitution: open({ final: tokenId, valley: tokenId }).nullable().optional(),
  layers: layers.optional(),
  decision: decision.optional(),
  thinking: z.boolean().optional().describe('True from <think> to </think>.'),
} satisfies FieldsOf<Token>);

const span = z
  .object({ start: count, end: count } satisfies FieldsOf<Span>)
  .describe('A half-open range of token positions.');

const run = open({
  id: z.string().min(1),
  name: z.string().optional(),
  parent: z.string().nullable(),
  start: count.describe("The position of tokens[0]. Earlier tokens are the parent's."),
  strategy: z.string().nullable().describe('Null for analysed text.'),
  seed: count,
  row: count,
  sample: count,
  mode: z.enum(['replace', 'continue']).optional(),
  span: span.optional().describe("The parent's tokens that were re-decoded."),
  model: model.optional().describe("What made this run, if not the trace's own model and lens."),
  edits: z
    .array(editSchema)
    .optional()
    .describe("The changes to the model's activations under which the run's own tokens were made."),
  rereads: z.boolean().optional().describe("True if these are the parent's tokens, measured anew."),
  conversation: conversationSchema
    .extend({ thinking: z.boolean().optional() })
    .optional()
    .describe("What the chat template made this run's prompt from."),
  stop: z.array(z.string().min(1)).optional().describe('The stop strings that the run was given.'),
  finish: z.enum(['length', 'eos', 'stop-string', 'context', 'stopped', 'error']),
  stopString: z.string().optional().describe('The stop string that ended the run.'),
  error: z.string().optional(),
  notes: z.array(z.string()).optional().describe('Sentences for the user about how the run went.'),
  values: values.optional().describe("A search's own results, such as its acceptance rate."),
  series: z.record(z.string(), numbers).optional().describe("A search's distributions, such as log c."),
  tokensPerSecond: z.number().optional(),
  windowStart: count
    .optional()
    .describe('In a text longer than the context, the first position that was read to write this branch.'),
  tokens: z.array(token),
} satisfies FieldsOf<Run>);

export const traceSchema = open({
  format: z.literal(TRACE_FORMAT),
  version: z.literal([1, 2, TRACE_VERSION]),
  model,
  vocabulary: z
    .record(z.string(), z.string())
    .default({})
    .describe('A label for every token id in the trace. A part of a character shows as its bytes.'),
  runs: z.array(run),
} satisfies FieldsOf<Trace>);
