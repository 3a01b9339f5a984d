// The measurements of the inspected token that only the model can give.
import { computed, signal } from '@preact/signals';
import { isLoadedFor, type Inspection } from '../../src/trace/inspection';
import { modelOf } from '../../src/trace/runs';
import { cursor, run } from './focus';
import { post } from './host';
import { edition, loadedModel, trace } from './store';

export interface Pin {
  /** An id, or text that makes one token. */
  token: number | string;
  label: string;
}

interface Enquiry {
  request: number;
  subject: string;
  pins: Pin['token'][];
  /** Whether the user asked, and so is waiting for the answer. */
  asked: boolean;
  /** The revision of the model that was in memory. */
  revision: string | undefined;
  result?: Inspection | { error: string };
}

export const pins = signal<Pin[]>([]);
const latest = signal<Enquiry | null>(null);
const lastMeasured = signal<(Enquiry & { result: Inspection }) | null>(null);

/** Names the inspected token. */
const subject = computed(() => JSON.stringify([edition.value, run.value?.id, cursor.value]));
const pinned = computed(() => pins.value.map(({ token }) => token));

/** Changes whenever the model has to be asked again. */
export const question = computed(() => JSON.stringify([subject.value, pinned.value]));

export const enquiry = computed(() => {
  const last = latest.value;
  return last && JSON.stringify([last.subject, last.pins]) === question.value ? last : null;
});

/** Whether the inspected token can be measured without loading anything. */
export const isModelLoaded = computed(
  () => !!trace.value && !!run.value && isLoadedFor(loadedModel.value, modelOf(trace.value, run.value)),
);

/** The last answer about the inspected token, without the pins removed since. It stays while a new pin is measured. */
export const inspection = computed((): Inspection | undefined => {
  const last = lastMeasured.value;
  if (last?.subject !== subject.value) return undefined;
  const { tokens, refused = [] } = last.result;
  const measured = last.pins.filter((token) => !refused.some(({ pin }) => pin === token));
  return {
    ...last.result,
    tokens: tokens.filter((_, index) => index === 0 || isPinned(measured[index - 1])),
    refused: refused.filter(({ pin }) => isPinned(pin)),
  };
});

export function requestInspection(asked: boolean): void {
  if (!run.value || cursor.value === null) return;
  const request = (latest.value?.request ?? 0) + 1;
  const revision = loadedModel.value?.revision;
  latest.value = { request, subject: subject.value, pins: pinned.value, asked, revision };
  post({
    type: 'inspect',
    request,
    run: run.value.id,
    position: cursor.value,
    pins: pinned.value,
    load: asked,
  });
}

/** Asks unless there is an answer, or the user is waiting for one. A fault is tried again with another model. */
export function followInspection(): void {
  const { asked, result, revision } = enquiry.value ?? {};
  const isSettled = result ? 'tokens' in result || revision === loadedModel.value?.revision : asked;
  if (!isSettled) requestInspection(false);
}

export function receiveInspection(request: number, result: NonNullable<Enquiry['result']>): void {
  if (latest.value?.request !== request) return;
  latest.value = { ...latest.value, result };
  if ('tokens' in result) lastMeasured.value = { ...latest.value, result };
}

/** A pin by id means nothing to another model. */
export function forgetPinnedIds(): void {
  pins.value = pins.value.filter(({ token }) => typeof token === 'string');
}

export function isPinned(token: Pin['token']): boolean {
  return pins.value.some((pin) => pin.token === token);
}

export function togglePin(pin: Pin): void {
  pins.value = isPinned(pin.token)
    ? pins.value.filter(({ token }) => token !== pin.token)
    : [...pins.value, pin];
}
