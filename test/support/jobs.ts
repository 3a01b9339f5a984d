// Runs the engine's trace jobs as a host does, on a Runner or an EngineClient.
import { applyEvent, emptyTrace } from '../../src/trace/events';
import { nextRunIds, tokensOf } from '../../src/trace/runs';

export const choose = (id, precision = 'fp32') => ({ id, device: 'cpu', precision });
export const SUMS = choose('builtin:sums');
/** Random weights, so it seldom ends by itself. */
export const TINY = choose('test/fixtures/families/gpt-neox');

/** `watch(event, stop)` sees each trace event. A job's error is returned, with the trace so far. */
export async function attempt(
  runner,
  name,
  request,
  { base, watch, inView }: { base?; watch?; inView? } = {},
) {
  const controller = new AbortController();
  const events = [];
  let trace = structuredClone(base);
  const onEvent = ({ type, event }) => {
    if (type !== 'trace') return;
    trace ??= emptyTrace(event.model);
    applyEvent(trace, event);
    events.push(event);
    watch?.(event, () => controller.abort());
  };
  const error = await runner
    .run(name, request, { signal: controller.signal, onEvent, inView })
    .catch((error) => error);
  return { trace, events, error, run: trace?.runs.at(-1) };
}

export function generation(request = {}) {
  return { model: TINY, prompt: 'Hello world', strategy: 'greedy', seed: 0, maxTokens: 12, ...request };
}

/** Re-decodes `start:end` of the trace's last run. A branch is a spec, or some fields of a Branch. */
export function redecoding(trace, [start, end], branches, request = {}) {
  const parent = trace.runs.at(-1);
  const ids = nextRunIds(
    trace.runs.map(({ id }) => id),
    branches.length,
  );
  return {
    model: choose(trace.model.id),
    tracedModel: trace.model,
    parent: parent.id,
    tokens: tokensOf(trace, parent),
    span: { start, end },
    mode: 'replace',
    maxTokens: 8,
    branches: branches.map((branch, index) => ({
      id: ids[index],
      strategy: 'greedy',
      seed: parent.seed,
      row: 0,
      sample: 0,
      ...(typeof branch === 'string' ? { strategy: branch } : branch),
    })),
    ...request,
  };
}
