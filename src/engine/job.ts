import type { Forks } from '../causes/types';
import type { ProgressOptions } from '../common/progress';
import type { FitProgress } from '../formats/fit-settings';
import type { TraceEvent } from '../trace/events';
import type { LayerQueue } from './layer-queue';
import type { ModelLoader } from './models';
import type { TextFirst } from './text-first';
import type { ViewedTokens } from './viewed-tokens';

/** What a job works with, beside its request. */
export interface Job extends ProgressOptions {
  models: ModelLoader;
  inView?: ViewedTokens;
  textFirst: TextFirst;
  layerQueue: LayerQueue;
  emit: (event: TraceEvent) => void;
  reportFit: (progress: FitProgress) => void;
  reportForks: (forks: Forks) => void;
}
