// The models that metrics need, beside the one that writes.
import { inheritedPrecision } from '../common/precision';
import type { ModelChoice } from '../common/settings';
import type { MeasureContext, Need } from '../evaluation/metrics/metric';
import type { EvaluatorInfo } from '../formats/results';
import { resolveCheckpoint } from '../model/checkpoint/resolve';
import { DEFAULT_ENCODER, openEncoder } from '../model/encoder/load';
import { describeRoberta } from '../model/encoder/roberta';
import { describeModel } from '../model/families';
import { changedInUse } from '../model/revision/checkpoint';
import type { Job } from './job';
import type { LoadedModel } from './loaded-model';
import { openSecondModel } from './models';
import type { EvaluatorNames, ModelRequest } from './protocol';

const NEEDED_FOR = { scorer: 'scorer', embedder: 'features' } as const;

export interface LoadedEvaluators extends Pick<MeasureContext, 'scorer' | 'embedder' | 'encoder'> {
  /** Those that were loaded for this work alone. */
  temporary: LoadedModel[];
}

/** The scorer and the embedder, where they are needed. One without a name is the job's own model. */
export function languageEvaluators(
  needs: ReadonlySet<Need>,
  names: EvaluatorNames,
  model: ModelChoice,
): (ModelChoice & { role: keyof typeof NEEDED_FOR })[] {
  return (['scorer', 'embedder'] as const)
    .filter((role) => needs.has(NEEDED_FOR[role]))
    .map((role) => {
      const id = names[role] ?? model.id;
      return { role, id, device: model.device, precision: inheritedPrecision(id, model) };
    });
}

/** Fetches each evaluator model that is needed. */
export async function resolveEvaluators(
  needs: ReadonlySet<Need>,
  names: EvaluatorNames,
  { model, hubToken }: ModelRequest,
  job: Job,
): Promise<EvaluatorInfo[]> {
  const evaluators: EvaluatorInfo[] = [];
  for (const { role, id, precision } of languageEvaluators(needs, names, model)) {
    const { revision } = await resolveCheckpoint(id, { hubToken, checkConfig: describeModel }, job);
    evaluators.push({ role, id, revision, precision });
  }
  if (needs.has('encoder')) {
    const id = names.encoder ?? DEFAULT_ENCODER;
    const { revision } = await resolveCheckpoint(id, { hubToken, checkConfig: describeRoberta }, job);
    evaluators.push({ role: 'encoder', id, revision, precision: 'fp32' });
  }
  return evaluators;
}

/** Runs the work with the evaluator models in memory. One that is the `loaded` model is not loaded twice. */
export async function withEvaluators<Result>(
  evaluators: readonly EvaluatorInfo[],
  { model, hubToken, loaded }: ModelRequest & { loaded?: LoadedModel },
  job: Job,
  work: (open: LoadedEvaluators) => Promise<Result>,
): Promise<Result> {
  const open: LoadedEvaluators = { temporary: [] };
  try {
    for (const { role, id, revision, precision } of evaluators) {
      if (role === 'encoder') {
        open.encoder = await openEncoder(id, { hubToken }, job);
        if (open.encoder.revision !== revision) throw changedInUse(id);
      }
      if (role !== 'scorer' && role !== 'embedder') continue;
      const isIt = (other?: LoadedModel): boolean =>
        other?.info.revision === revision && other.info.precision === precision;
      if (![loaded, ...open.temporary].some(isIt)) {
        const choice = { id, device: model.device, precision } as ModelChoice;
        open.temporary.push(await openSecondModel({ model: choice, hubToken }, job));
      }
      open[role] = [loaded, ...open.temporary].find(isIt);
      if (!open[role]) throw changedInUse(id);
    }
    return await work(open);
  } finally {
    for (const loaded of [...open.temporary, open.encoder]) await loaded?.dispose();
  }
}
