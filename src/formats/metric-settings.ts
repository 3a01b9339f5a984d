import { z } from 'zod';

export const ANSWER_FORMATS = ['auto', 'boxed', 'hashes', 'choice', 'number', 'text'] as const;

export type AnswerFormat = (typeof ANSWER_FORMATS)[number];

/** The choices that change what metrics give. Measuring and scoring must use the same ones. */
export const metricSettingsSchema = z.strictObject({
  units: z
    .enum(['tokens', 'words'])
    .default('tokens')
    .describe("What n-grams and lengths are made of: the model's tokens, or words between white space."),
  answerFormat: z
    .enum(ANSWER_FORMATS)
    .default('auto')
    .describe('Where the answer stands, in the output and in the gold answer.'),
  answerPattern: z
    .string()
    .min(1)
    .optional()
    .describe("A regular expression, in place of answerFormat. The answer is its last match's first group."),
  confidence: z
    .enum(['answer', 'output'])
    .default('answer')
    .describe("Whose probability is an answer's confidence: its own tokens', or the whole output's."),
  epsilon: z.number().positive().default(1e-6).describe('The smoothing of epsilon-perplexity.'),
  mauveSeeds: z.int().min(1).max(100).default(5).describe('How many times MAUVE is estimated.'),
  resamples: z
    .int()
    .min(0)
    .max(100_000)
    .default(1000)
    .describe('How many bootstrap resamples an interval rests on. 0 gives no intervals.'),
  seed: z.int().nonnegative().default(0).describe('For the bootstrap and for MAUVE.'),
});

export type MetricSettings = z.infer<typeof metricSettingsSchema>;
