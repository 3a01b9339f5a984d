import { z } from 'zod';
import {
  expertSiteRefusal,
  SITE_PATTERN,
  type Ablation,
  type Edit,
  type EditPositions,
  type Steering,
} from './edits';

const count = z.int().nonnegative();
const texts = z.array(z.string().min(1, 'expected some text')).min(1, 'expected at least one text');

const positions = z
  .strictObject({ start: count, end: count.optional() })
  .refine(({ start, end = Infinity }) => start < end, 'expected a start before the end')
  .optional()
  .describe('Where the edit is made, as a half-open range. Default: every position.') satisfies z.ZodType<
  EditPositions | undefined
>;

const SITES = 'a head such as "9.6", an MLP such as "mlp.9", or "attn.9"';

const ablation = z.strictObject({
  kind: z.literal('ablate'),
  site: z
    .string()
    .regex(SITE_PATTERN, { error: ({ input }) => `expected ${expertSiteRefusal(input) ?? SITES}` })
    .describe('A head such as 9.6, an MLP such as mlp.9, or all the heads of a block, attn.9.'),
  meanOver: texts.optional().describe("The site's mean over these texts takes the place of zero."),
  positions,
}) satisfies z.ZodType<Ablation>;

const steering = z.strictObject({
  kind: z.literal('steer'),
  block: count.describe('The vector is added to the output of this block, counted from 0.'),
  strength: z.number(),
  positive: texts.describe('The texts to steer towards.'),
  negative: texts.describe('The texts to steer away from.'),
  random: z.boolean().optional().describe('As a control, add a random vector of the same norm instead.'),
  positions,
  relativeNorm: z.number().optional().describe("Measured: the added norm over that of the texts' states."),
}) satisfies z.ZodType<Steering>;

export const editSchema: z.ZodType<Edit> = z.discriminatedUnion('kind', [ablation, steering]);

const steeringSweep = steering.extend({
  strength: z
    .union([z.number(), z.array(z.number()).min(1)], 'expected a number or a list of numbers')
    .describe('Multiplies the vector. Each number in a list is tried in turn.'),
  control: z.boolean().optional().describe('Also try a random vector of the same norm, at each strength.'),
});

export const sweptEditSchema = z.discriminatedUnion('kind', [ablation, steeringSweep]);

const textsOrFile = z.union([texts, z.string().min(1)]);
const orFile = (list: z.ZodType): string =>
  `${list.description} A string is the path of a data set that has them.`;

/** In an experiment file, a list of texts may stand in a file of its own. */
export const experimentEditSchema = z.discriminatedUnion('kind', [
  ablation.extend({ meanOver: textsOrFile.optional().describe(orFile(ablation.shape.meanOver)) }),
  steeringSweep.omit({ relativeNorm: true }).extend({
    positive: textsOrFile.describe(orFile(steering.shape.positive)),
    negative: textsOrFile.describe(orFile(steering.shape.negative)),
  }),
]);
