import type { LoadHooks } from '../model/checkpoint';
import type { TraceEvent } from '../trace/events';
import type { Models } from './models';

/** What a job works with, beside its request. */
export interface Job extends LoadHooks {
  models: Models;
  emit: (event: TraceEvent) => void;
}
