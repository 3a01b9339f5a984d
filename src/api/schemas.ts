// What each of the library's arguments may be. The messages are worded for `checkArgument`.
import { z } from 'zod';
import { DEVICES, PRECISIONS } from '../common/settings';
import { ANSWER_FORMATS } from '../formats/metric-settings';
import type { FieldsOf } from '../formats/trace-schema';
import { exactObject, runIdArgument, stringArgument as text } from './arguments';
import type {
  AnalyzeOptions,
  CallOptions,
  ChatTemplateOptions,
  GenerateOptions,
  LoadModelOptions,
  ReadMessagesOptions,
  RedecodeOptions,
  ScoreFile,
  ScoreOptions,
  ScoreRow,
} from './types';

function wholeNumber(least: number): z.ZodType<number> {
  const expected = `a whole number, ${least} or more`;
  return z.int(expected).min(least, expected);
}

function filled(expected: string): z.ZodType<string> {
  return z.string(expected).min(1, expected);
}

function oneOf<const Name extends string>(names: readonly Name[]): z.ZodType<Name> {
  return z.enum(names, `one of ${names.map((name) => `"${name}"`).join(', ')}`);
}

function oneOrMore<Item>(item: z.ZodType<Item>, expected: string): z.ZodType<Item[]> {
  return z.array(item, expected).min(1, expected);
}

const flag = z.boolean('true or false');
const path = filled('a path');
const spec = filled('a strategy\'s spec, such as "top-p:0.9"');
const stop = z.array(filled('a string that is not empty'), 'an array of strings');

export const modelIdSchema = filled('a hub name, a folder or "builtin:sums"');

const callFields = {
  signal: z.instanceof(AbortSignal, { error: 'an AbortSignal, such as controller.signal' }).optional(),
  onProgress: z
    .custom<CallOptions['onProgress']>((value) => typeof value === 'function', 'must be a function.')
    .optional(),
} satisfies FieldsOf<CallOptions>;

export const loadModelOptionsSchema = exactObject({
  device: oneOf(DEVICES).optional(),
  precision: oneOf(PRECISIONS).optional(),
  lens: filled('a folder or "plain"').optional(),
  lensSteers: flag.optional(),
  grid: path.optional(),
  stages: z.array(path, 'an array of paths').optional(),
  hubToken: text.optional(),
  ...callFields,
} satisfies FieldsOf<LoadModelOptions>).refine(
  ({ lens = 'plain', lensSteers }) => !lensSteers || lens !== 'plain',
  {
    path: ['lensSteers'],
    error: 'needs a tuned lens. Give its folder as options.lens.',
  },
);

const chatFields = {
  chat: flag.optional(),
  system: text.optional(),
  thinking: flag.optional(),
} satisfies FieldsOf<ChatTemplateOptions>;

const chatIsAllowed = z.refine<ChatTemplateOptions>(
  ({ chat, system, thinking }) => chat !== false || (system === undefined && thinking === undefined),
  {
    path: ['chat'],
    error: 'is false, but system and thinking need the chat template. Remove one or the other.',
  },
);

export const generateOptionsSchema = exactObject({
  strategy: spec.optional(),
  maxTokens: wholeNumber(1).optional(),
  stop: stop.optional(),
  seed: wholeNumber(0).optional(),
  ...chatFields,
  ...callFields,
} satisfies FieldsOf<GenerateOptions>).check(chatIsAllowed);

export const analyzeOptionsSchema = exactObject({
  ...chatFields,
  ...callFields,
} satisfies FieldsOf<AnalyzeOptions>).check(chatIsAllowed);

export const readMessagesOptionsSchema = exactObject({
  row: wholeNumber(1).optional(),
} satisfies FieldsOf<ReadMessagesOptions>);

export const redecodeOptionsSchema = exactObject(
  {
    span: exactObject({ start: wholeNumber(0), end: wholeNumber(0) }, 'token positions as { start, end }'),
    strategies: oneOrMore(spec, 'an array of one or more specs, such as ["top-p:0.9"]'),
    mode: oneOf(['replace', 'continue']).optional(),
    maxTokens: wholeNumber(1).optional(),
    run: runIdArgument.optional(),
    seed: wholeNumber(0).optional(),
    force: z
      .array(z.union([wholeNumber(0), text], "a token's id or its text"), 'an array of tokens')
      .optional(),
    write: z.union([text, z.array(text)], 'a string, or an array of strings').optional(),
    stop: stop.optional(),
    ...callFields,
  } satisfies FieldsOf<RedecodeOptions>,
  'an object with a span and strategies',
).refine(({ mode, maxTokens }) => mode === 'continue' || maxTokens === undefined, {
  path: ['maxTokens'],
  error: 'needs the mode "continue", because "replace" generates as many tokens as the span has.',
});

const scalar = z.union([text, z.number()], 'a string or a number');

const row = exactObject(
  {
    text,
    prompt: text.optional(),
    reference: text.optional(),
    answer: z.union([scalar, z.array(scalar)], 'a string, a number or an array of them').optional(),
    choices: z.array(scalar, 'an array of choices').optional(),
    group: scalar.optional(),
  } satisfies FieldsOf<ScoreRow>,
  'a string, or an object with a text',
);

export const scoreRowsSchema = oneOrMore(
  z.preprocess((item) => (typeof item === 'string' ? { text: item } : item), row),
  'an array of one or more texts',
);

const column = filled("a column's name").optional();

export const scoreFileSchema = exactObject(
  {
    file: path,
    columns: exactObject({
      text: column,
      prompt: column,
      reference: column,
      answer: column,
      choices: column,
      group: column,
    }).optional(),
  } satisfies FieldsOf<ScoreFile>,
  'an array of texts, or a data set as { file }',
);

export const scoreOptionsSchema = exactObject(
  {
    metrics: oneOrMore(filled("a metric's name"), 'an array of one or more names, such as ["diversity"]'),
    // Only `score` can tell whether an object is a loaded model.
    model: z.custom<ScoreOptions['model']>().optional(),
    units: oneOf(['tokens', 'words']).optional(),
    answerFormat: oneOf(ANSWER_FORMATS).optional(),
    answerPattern: filled('the source of a regular expression, as a string').optional(),
    stop: stop.optional(),
    strategy: spec.optional(),
    embedder: modelIdSchema.optional(),
    encoder: modelIdSchema.optional(),
    seed: wholeNumber(0).optional(),
    ...callFields,
  } satisfies FieldsOf<ScoreOptions>,
  'an object with metrics',
);
