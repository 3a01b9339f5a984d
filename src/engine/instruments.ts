// The models that metrics need, beside the one that writes.
import type { Instruments, Need } from '../experiment/metrics';
import { DEFAULT_ENCODER, openEncoder } from '../model/encoder/load';
import { describeRoberta } from '../model/encoder/roberta';
import { describeModel } from '../model/families';
import { resolveCheckpoint } from '../model/resolve';
import { changedInUse } from '../model/revision/checkpoint';
import type { Instrument } from '../report/experiment/results';
import type { ModelChoice } from '../trace/settings';
import type { Job } from './job';
import { openSecondModel, type OpenModel } from './models';
import type { InstrumentNames, ModelRequest } from './protocol';

const NEEDED_FOR = { scorer: 'scorer', embedder: 'features' } as const;

export interface OpenInstruments extends Pick<Instruments, 'scorer' | 'embedder' | 'encoder'> {
  /** Those that were loaded for this work alone. */
  seconds: OpenModel[];
}

/** Fetches each instrument that is needed. A scorer or embedder without a name is the request's model. */
export async function resolveInstruments(
  needs: ReadonlySet<Need>,
  names: InstrumentNames,
  { model, hubToken }: ModelRequest,
  job: Job,
): Promise<Instrument[]> {
  const instruments: Instrument[] = [];
  for (const role of ['scorer', 'embedder'] as const) {
    if (!needs.has(NEEDED_FOR[role])) continue;
    const id = names[role] ?? model.id;
    const { revision } = await resolveCheckpoint(id, { hubToken, checkConfig: describeModel }, job);
    instruments.push({ role, id, revision, precision: model.precision });
  }
  if (needs.has('encoder')) {
    const id = names.encoder ?? DEFAULT_ENCODER;
    const { revision } = await resolveCheckpoint(id, { hubToken, checkConfig: describeRoberta }, job);
    instruments.push({ role: 'encoder', id, revision, precision: 'fp32' });
  }
  return instruments;
}

/** Runs the work with the instruments loaded. One that is the `resident` model is not loaded twice. */
export async function withInstruments<Result>(
  instruments: readonly Instrument[],
  { model, hubToken, resident }: ModelRequest & { resident?: OpenModel },
  job: Job,
  work: (open: OpenInstruments) => Promise<Result>,
): Promise<Result> {
  const open: OpenInstruments = { seconds: [] };
  try {
    for (const { role, id, revision, precision } of instruments) {
      if (role === 'encoder') {
        open.encoder = await openEncoder(id, { hubToken }, job);
        if (open.encoder.revision !== revision) throw changedInUse(id);
      }
      if (role !== 'scorer' && role !== 'embedder') continue;
      const isIt = (other?: OpenModel): boolean =>
        other?.info.revision === revision && other.info.precision === precision;
      if (![resident, ...open.seconds].some(isIt)) {
        const choice = { id, device: model.device, precision } as ModelChoice;
        open.seconds.push(await openSecondModel({ model: choice, hubToken }, job));
      }
      open[role] = [resident, ...open.seconds].find(isIt);
      if (!open[role]) throw changedInUse(id);
    }
    return await work(open);
  } finally {
    for (const loaded of [...open.seconds, open.encoder]) await loaded?.dispose();
  }
}
