import type { LoadHooks } from '../model/checkpoint';
import type { TraceEvent } from '../trace/events';
import type { FitProgress } from '../trace/fit';
import type { Models } from './models';

/** What a job works with, beside its request. */
export interface Job extends LoadHooks {
  models: Models;
  emit: (event: TraceEvent) => void;
  reportFit: (progress: FitProgress) => void;
}
