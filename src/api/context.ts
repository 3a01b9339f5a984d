import type { LensChoice } from '../common/settings';
import type { JobRunner, ModelRequest, Resources } from '../engine/protocol';
import type { ModelInfo, Trace } from '../formats/trace';
import type { TraceEvent } from '../trace/events';

/** Where a call runs, and on which model. The library makes it from a `Model`, and the command line from its flags. */
export interface CallContext {
  /** It is the runner that stops the job and reports its progress. */
  runner: JobRunner;
  /** `traced` is the model that made the run that the call branches from. */
  modelFor: (traced?: ModelInfo) => ModelRequest & Resources;
  /** Called after each event has been applied to the trace. */
  onTrace?: (trace: Trace, event: TraceEvent) => void;
  /** True if `onTrace` hands each new token on, which must then have its layers. */
  layersAtOnce?: boolean;
}

/** The lens that was asked for. If none was, a traced run's lens holds for as long as its model does. */
export function chooseLens(
  { model, lens, lensSteers }: { model?: string; lens?: string; lensSteers?: boolean },
  traced?: ModelInfo,
): LensChoice | undefined {
  const kept = (model ?? traced?.id) === traced?.id ? traced?.lens : undefined;
  const folder = lens === 'plain' ? undefined : (lens ?? kept?.folder);
  if (folder === undefined) return undefined;
  return { folder, steers: lensSteers ?? (lens === undefined && kept?.steers) };
}
