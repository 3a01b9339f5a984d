// What the arguments of the calls that look for causes may be. The messages are worded for `checkArgument`.
import { z } from 'zod';
import type { FieldsOf } from '../formats/trace-schema';
import { exactObject, runIdArgument, stringArgument as text } from './arguments';
import type { AttributeOptions, ForksOptions, PatchOptions, SourcesOptions } from './cause-options';
import {
  callFields,
  callback,
  chatFields,
  chatIsAllowed,
  editsArgument,
  filled,
  flagArgument,
  oneOf,
  spanArgument,
  specArgument,
  tokenArgument,
  wholeArgument,
} from './fields';

const run = runIdArgument.optional();

export const attributeOptionsSchema = exactObject(
  {
    position: wholeArgument(0),
    against: tokenArgument.optional(),
    head: filled('a head as a string, such as "9.6"').optional(),
    sublayers: flagArgument.optional(),
    run,
    ...callFields,
  } satisfies FieldsOf<AttributeOptions>,
  'an object with a position',
);

export const sourcesOptionsSchema = exactObject(
  {
    span: spanArgument,
    level: oneOf(['turns', 'sentences', 'words']).optional(),
    within: spanArgument.optional(),
    masks: wholeArgument(2).optional(),
    seed: wholeArgument(0).optional(),
    run,
    ...callFields,
  } satisfies FieldsOf<SourcesOptions>,
  'an object with a span',
);

export const forksOptionsSchema = exactObject({
  span: spanArgument.optional(),
  at: oneOf(['sentences', 'tokens']).optional(),
  samples: wholeArgument(1).optional(),
  points: wholeArgument(1).optional(),
  strategy: specArgument.optional(),
  seed: wholeArgument(0).optional(),
  maxTokens: wholeArgument(1).optional(),
  answer: filled('the answer, as a string').optional(),
  answerPattern: filled('the source of a regular expression, as a string').optional(),
  onUpdate: callback<ForksOptions['onUpdate']>(),
  run,
  ...callFields,
} satisfies FieldsOf<ForksOptions>);

export const patchOptionsSchema: z.ZodType<PatchOptions> = exactObject(
  {
    clean: text,
    corrupt: text,
    target: tokenArgument,
    against: tokenArgument,
    edits: editsArgument,
    ...chatFields,
    ...callFields,
  } satisfies FieldsOf<PatchOptions>,
  'an object with clean, corrupt, target and against',
).check(chatIsAllowed);
