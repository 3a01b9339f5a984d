import { z } from 'zod';
import { parseStored } from './versioned-json';

export const FIT_FORMAT = 'decode-lens/fit';

export const FIT_FILE = 'fit.json';

const count = z.int().nonnegative();
const change = z.object({ before: z.number(), after: z.number() });

export const lossPointSchema = z.object({
  curve: z.string().describe('held-out, or the kind of update.'),
  step: count,
  loss: z.number().describe('Nats a token.'),
});

const figures = z.object({
  trainingTokens: count,
  heldOutTokens: count,
  divergence: change.optional().describe('Mean KL to the final layer, of the plain and the tuned lens.'),
  layers: z.array(change).optional().describe('The same for each layer but the last. Index 0 is layer 1.'),
  perplexity: change.optional(),
  ending: change.optional().describe("The gate's share of the loss, in nats a token."),
  greedy: z
    .object({
      trials: count,
      seqRep4: z.number(),
      distinctTokens: count,
      ended: count.optional().describe('How many ended, under a self-terminating gate.'),
      longest: count.optional().describe('The most tokens before an end token, with the prefix.'),
    })
    .optional()
    .describe('Greedy continuations of held-out prefixes.'),
});

/** The fit.json of a tuned lens or an adapter. */
export const fitSchema = z.object({
  format: z.literal(FIT_FORMAT),
  version: z.literal(1),
  kind: z.enum(['lens', 'adapter']),
  objective: z.string().optional(),
  model: z.object({ id: z.string(), revision: z.string() }).describe('The only model that it serves.'),
  precision: z.string().describe('Of the model whose states it was fitted on.'),
  data: z.object({ path: z.string(), column: z.string().optional(), digest: z.string() }),
  settings: z.record(z.string(), z.number()),
  result: z
    .object({
      figures: figures.describe('On the held-out texts.'),
      seconds: z.number().describe('By the clock, over all sittings.'),
      processorSeconds: z.number(),
      threads: count,
      device: z.string(),
      points: z.array(lossPointSchema),
    })
    .optional()
    .describe('Absent until the fit has finished.'),
});

export type Fit = z.infer<typeof fitSchema>;
export type LossPoint = z.infer<typeof lossPointSchema>;
export type FitFigures = z.infer<typeof figures>;

export function parseFit(text: string): Fit {
  return parseStored(text, {
    noun: 'fit',
    format: FIT_FORMAT,
    version: 1,
    migrations: {},
    schema: fitSchema,
  });
}
