// Cuts a design into tasks, and names the parts that each will leave.
import { STAGES } from '../decoding/catalogue';
import type { StageCall } from '../decoding/description';
import { GRADER_VERSION } from '../grading/settings';
import type { Instrument } from '../report/experiment/results';
import type { ModelChoice } from '../trace/settings';
import { batchesOf, drawsOf, widthOf, type Batch } from './batches';
import type { Design } from './design';
import { partName } from './parts';

/** One batch of one strategy on one model. */
export interface Task extends Batch {
  model: number;
  /** Null for the human text. */
  strategy: string | null;
  /** What a token costs, against a plain strategy's. */
  weight: number;
  parts: { samples: string; measures: string };
}

/** The exact files behind the names in a design. */
export interface Revisions {
  /** In the order of the design's models, each with its tuned lens if it has one. */
  models: string[];
  instruments: Instrument[];
}

/** Reading a text is cheaper than writing one. */
const HUMAN_WEIGHT = 0.25;

/** By model, then the human text and each strategy, then by row. */
export function tasksOf(design: Design, revisions: Revisions): Task[] {
  const { settings, rows } = design;
  const { chat, maxTokens, lens, stop, batchSize } = settings;
  const measuring = [
    [...new Set(design.metrics.map(({ measure }) => measure.name))].sort(),
    { ...settings.scoring, resamples: undefined, mauveSeeds: undefined },
    revisions.instruments.map(({ role, revision, precision }) => [role, revision, precision]),
    design.needs.has('answer') && GRADER_VERSION,
  ];
  const groups: [string | null, StageCall[]][] = [...design.strategies];
  if (settings.data.reference !== undefined) groups.unshift([null, []]);

  return design.models.flatMap(({ choice, grid }, model) =>
    groups.flatMap(([strategy, calls]) => {
      const writing = [
        [revisions.models[model], choice.precision, strategy, chat, maxTokens, stop, lens],
        calls.some(({ description }) => description.name.startsWith('calibrated')) && grid,
        calls.some(({ description }) => !STAGES.some(({ name }) => name === description.name)) &&
          settings.stages,
        amateursOf(calls).map((id) => revisions.instruments.find((other) => other.id === id)?.revision),
      ];
      const draws =
        strategy === null
          ? drawsOf(rows.length, 1, [0])
          : drawsOf(rows.length, settings.samples, settings.seeds);
      return batchesOf(draws, calls, batchSize).map((batch): Task => {
        const own = [...new Set(batch.draws.map(({ row }) => rows[row]))];
        const read = strategy === null ? own : own.map(({ prompt }) => prompt);
        const samples = partName('samples', [writing, batch, read]);
        const measures = partName('measures', [samples, measuring, own, settings.seeds, settings.samples]);
        const weight = strategy === null ? HUMAN_WEIGHT : widthOf(calls);
        return { ...batch, model, strategy, weight, parts: { samples, measures } };
      });
    }),
  );
}

/** The second models that a strategy opens. */
export function amateursOf(calls: readonly StageCall[]): ModelChoice['id'][] {
  return calls.flatMap(({ args }) => (typeof args.amateur === 'string' ? [args.amateur] : []));
}
