// Cuts an experiment into batches, and names the files that each will leave.
import { isRounded, ROUNDING_VERSION } from '../common/precision';
import type { ModelChoice } from '../common/settings';
import { STAGES } from '../decoding/catalogue';
import type { StageCall } from '../decoding/description';
import { GRADER_VERSION } from '../evaluation/grading/settings';
import type { EvaluatorInfo } from '../formats/results';
import { editKey } from '../trace/edits';
import { batchFileName } from './batch-store';
import { batchesOf, drawsOf, widthOf, type Batch } from './batches';
import type { ExperimentConfig } from './config';
import { hasReferences } from './rows';

/** One batch of one strategy on one model. */
export interface PlannedBatch extends Batch {
  model: number;
  /** Null for the human text. */
  strategy: string | null;
  /** What a token costs, against a plain strategy's. */
  weight: number;
  files: { samples: string; measures: string };
}

/** The exact files behind the model names in an experiment. */
export interface Revisions {
  /** In the order of the experiment's models, each with its tuned lens if it has one. */
  models: string[];
  evaluators: EvaluatorInfo[];
}

/** Reading a text is cheaper than writing one. */
const HUMAN_WEIGHT = 0.25;

/** By model, then the human text and each strategy, then by row. */
export function planBatches(config: ExperimentConfig, revisions: Revisions): PlannedBatch[] {
  const { settings, rows } = config;
  const { chat, maxTokens, lens, stop, batchSize } = settings;
  const measuring = [
    [...new Set(config.metrics.map(({ measure }) => measure.name))].sort(),
    { ...settings.scoring, resamples: undefined, mauveSeeds: undefined },
    revisions.evaluators.map(({ role, revision, precision }) => [role, revision, precisionKey(precision)]),
    config.needs.has('answer') && GRADER_VERSION,
  ];
  const groups: [string | null, StageCall[]][] = [...config.strategies];
  if (hasReferences(rows)) groups.unshift([null, []]);

  return config.models.flatMap(({ choice, grid, edits }, model) =>
    groups.flatMap(([strategy, calls]) => {
      const writing = [
        [revisions.models[model], precisionKey(choice.precision), strategy, chat, maxTokens, stop, lens],
        calls.some(({ description }) => description.name.startsWith('calibrated')) && grid,
        calls.some(({ description }) => !STAGES.some(({ name }) => name === description.name)) &&
          settings.stages,
        amateursOf(calls).map((id) => revisions.evaluators.find((other) => other.id === id)?.revision),
        ...edits.map(editKey),
      ];
      const draws =
        strategy === null
          ? drawsOf(rows.length, 1, [0])
          : drawsOf(rows.length, settings.samples, settings.seeds);
      return batchesOf(draws, calls, batchSize).map((batch): PlannedBatch => {
        const own = [...new Set(batch.draws.map(({ row }) => rows[row]))];
        const read = strategy === null ? own : own.map(({ prompt, conversation }) => conversation ?? prompt);
        // Stored batches are named after these very keys.
        const cut = { draws: batch.draws, lanes: batch.concurrency };
        const samples = batchFileName('samples', [writing, cut, read]);
        const measures = batchFileName('measures', [
          samples,
          measuring,
          own,
          settings.seeds,
          settings.samples,
        ]);
        const weight = strategy === null ? HUMAN_WEIGHT : widthOf(calls);
        return { ...batch, model, strategy, weight, files: { samples, measures } };
      });
    }),
  );
}

function precisionKey(precision: string): string {
  return isRounded(precision) ? `${precision} v${ROUNDING_VERSION}` : precision;
}

/** The second models that a strategy opens. */
export function amateursOf(calls: readonly StageCall[]): ModelChoice['id'][] {
  return calls.flatMap(({ args }) => (typeof args.amateur === 'string' ? [args.amateur] : []));
}
