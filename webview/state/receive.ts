import { batch } from '@preact/signals';
import type { Trace } from '../../src/formats/trace';
import type { HostMessage } from '../../src/panel/protocol';
import { applyEvent, emptyTrace, type TraceEvent } from '../../src/trace/events';
import { forgetAnswers, receiveAnswers } from './causes';
import { restoreTyped } from './conversation';
import { adoptFocus } from './focus';
import { forgetPinnedIds, receiveInspection } from './inspection';
import { connected, edition, panel, trace } from './store';

/** `applyEvent` writes in place, so it gets copies of the runs that the events touch. */
function withEvents(before: Trace | null, events: TraceEvent[]): Trace | null {
  const model = events.find((event) => event.type === 'model')?.model;
  const base = before ?? (model && emptyTrace(model));
  if (!base) return null;
  const touched = new Set(
    events.map((event) => (event.type === 'model' || event.type === 'measuring' ? null : event.run)),
  );
  const runs = base.runs.map((run) => (touched.has(run.id) ? { ...run, tokens: [...run.tokens] } : run));
  const after = { ...base, runs };
  for (const event of events) applyEvent(after, event);
  return after;
}

function receiveOne(message: HostMessage): void {
  if (message.type === 'events') trace.value = withEvents(trace.value, message.events);
  if (message.type === 'notSent') restoreTyped();
  if (message.type === 'inspection') receiveInspection(message.request, message.result);
  if (message.type === 'causes') receiveAnswers(message.answers);
  if (message.type === 'snapshot') {
    forgetAnswers();
    if (message.trace?.model.id !== trace.value?.model.id) forgetPinnedIds();
    trace.value = message.trace;
    edition.value++;
    connected.value = true;
  }
  if (message.type === 'snapshot' || message.type === 'state') {
    panel.value = message.state;
    adoptFocus(message.state.focus);
  }
}

export function receive(messages: HostMessage[]): void {
  batch(() => messages.forEach(receiveOne));
}
