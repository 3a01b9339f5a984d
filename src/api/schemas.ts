// What each of the library's arguments may be. The messages are worded for `checkArgument`.
import { z } from 'zod';
import { DEVICES, LAYER_CHOICES, PRECISIONS } from '../common/settings';
import { ANSWER_FORMATS } from '../formats/metric-settings';
import type { FieldsOf } from '../formats/trace-schema';
import { exactObject, runIdArgument, stringArgument as text } from './arguments';
import {
  callFields,
  chatFields,
  chatIsAllowed,
  editsArgument,
  filled,
  flagArgument,
  oneOf,
  oneOrMore,
  spanArgument,
  specArgument,
  tokenArgument,
  wholeArgument,
} from './fields';
import type {
  AnalyzeOptions,
  GenerateOptions,
  LoadModelOptions,
  MeasureOptions,
  ReadMessagesOptions,
  RedecodeOptions,
  ScoreFile,
  ScoreOptions,
  ScoreRow,
} from './types';

const path = filled('a path');
const stop = z.array(filled('a string that is not empty'), 'an array of strings');
const layers = oneOf(LAYER_CHOICES).optional();

export const modelIdSchema = filled('a hub name, a folder or "builtin:sums"');

export const loadModelOptionsSchema = exactObject({
  device: oneOf(DEVICES).optional(),
  precision: oneOf(PRECISIONS).optional(),
  lens: filled('a folder or "plain"').optional(),
  lensSteers: flagArgument.optional(),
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

export const generateOptionsSchema = exactObject({
  strategy: specArgument.optional(),
  maxTokens: wholeArgument(1).optional(),
  stop: stop.optional(),
  seed: wholeArgument(0).optional(),
  layers,
  edits: editsArgument,
  ...chatFields,
  ...callFields,
} satisfies FieldsOf<GenerateOptions>).check(chatIsAllowed);

export const analyzeOptionsSchema = exactObject({
  layers,
  edits: editsArgument,
  ...chatFields,
  ...callFields,
} satisfies FieldsOf<AnalyzeOptions>).check(chatIsAllowed);

export const measureOptionsSchema = exactObject({
  run: runIdArgument.optional(),
  ...callFields,
} satisfies FieldsOf<MeasureOptions>);

export const readMessagesOptionsSchema = exactObject({
  row: wholeArgument(1).optional(),
} satisfies FieldsOf<ReadMessagesOptions>);

export const redecodeOptionsSchema = exactObject(
  {
    span: spanArgument,
    strategies: oneOrMore(specArgument, 'an array of one or more specs, such as ["top-p:0.9"]'),
    mode: oneOf(['replace', 'continue']).optional(),
    maxTokens: wholeArgument(1).optional(),
    run: runIdArgument.optional(),
    seed: wholeArgument(0).optional(),
    sample: wholeArgument(0).optional(),
    layers,
    edits: editsArgument,
    keepEdits: flagArgument.optional(),
    force: z.array(tokenArgument, 'an array of tokens').optional(),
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
    strategy: specArgument.optional(),
    embedder: modelIdSchema.optional(),
    encoder: modelIdSchema.optional(),
    seed: wholeArgument(0).optional(),
    ...callFields,
  } satisfies FieldsOf<ScoreOptions>,
  'an object with metrics',
);
