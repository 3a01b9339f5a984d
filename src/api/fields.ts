// The fields that several of the library's arguments share. The messages are worded for `checkArgument`.
import { z } from 'zod';
import { expertSiteRefusal, SITE_PATTERN, type Ablation, type SteeringSweep } from '../formats/edits';
import type { FieldsOf } from '../formats/trace-schema';
import { exactObject, stringArgument as text } from './arguments';
import type { CallOptions, ChatTemplateOptions } from './options';

export function callback<Callback>(): z.ZodType<Callback | undefined> {
  return z.custom<Callback>((value) => typeof value === 'function', 'must be a function.').optional();
}

export function oneOrMore<Item>(item: z.ZodType<Item>, expected: string): z.ZodType<Item[]> {
  return z.array(item, expected).min(1, expected);
}

export function wholeArgument(least: number): z.ZodType<number> {
  const expected = `a whole number, ${least} or more`;
  return z.int(expected).min(least, expected);
}

export function filled(expected: string): z.ZodType<string> {
  return z.string(expected).min(1, expected);
}

export function oneOf<const Name extends string>(names: readonly Name[]): z.ZodType<Name> {
  return z.enum(names, `one of ${names.map((name) => `"${name}"`).join(', ')}`);
}

export const flagArgument = z.boolean('true or false');
export const specArgument = filled('a strategy\'s spec, such as "top-p:0.9"');

export const callFields = {
  signal: z.instanceof(AbortSignal, { error: 'an AbortSignal, such as controller.signal' }).optional(),
  onProgress: callback<CallOptions['onProgress']>(),
} satisfies FieldsOf<CallOptions>;

export const chatFields = {
  chat: flagArgument.optional(),
  system: text.optional(),
  thinking: flagArgument.optional(),
} satisfies FieldsOf<ChatTemplateOptions>;

export const chatIsAllowed = z.refine<ChatTemplateOptions>(
  ({ chat, system, thinking }) => chat !== false || (system === undefined && thinking === undefined),
  {
    path: ['chat'],
    error: 'is false, but system and thinking need the chat template. Remove one or the other.',
  },
);

export const spanArgument = exactObject(
  { start: wholeArgument(0), end: wholeArgument(0) },
  'token positions as { start, end }',
);
export const tokenArgument = z.union([wholeArgument(0), text], "a token's id or its text");

const SITE = 'a string that names a head such as "9.6", an MLP such as "mlp.9", or "attn.9"';
const texts = oneOrMore(filled('a string that is not empty'), 'an array of one or more texts');
const positions = exactObject(
  { start: wholeArgument(0), end: wholeArgument(1).optional() },
  'token positions as { start, end }',
)
  .refine(({ start, end = Infinity }) => start < end, 'must start before they end.')
  .optional();

const ablation = exactObject({
  kind: z.literal('ablate'),
  site: z.string(SITE).regex(SITE_PATTERN, { error: ({ input }) => expertSiteRefusal(input) ?? SITE }),
  meanOver: texts.optional(),
  positions,
} satisfies FieldsOf<Ablation>);

const steering = exactObject({
  kind: z.literal('steer'),
  block: wholeArgument(0),
  strength: z.union([z.number(), z.array(z.number()).min(1)], 'a number, or an array of numbers'),
  positive: texts,
  negative: texts,
  random: flagArgument.optional(),
  control: flagArgument.optional(),
  relativeNorm: z.number('a number').optional(),
  positions,
} satisfies FieldsOf<SteeringSweep>);

export const editsArgument = z
  .array(
    z.discriminatedUnion('kind', [ablation, steering], 'an edit of the kind "ablate" or "steer"'),
    'an array of edits',
  )
  .optional();
