// The measurements of the inspected token that only the model can give.
import { computed, signal } from '@preact/signals';
import type { Inspection } from '../../src/trace/inspection';
import { cursor, run } from './focus';
import { post } from './host';

export interface Pin {
  /** An id, or text that makes one token. */
  token: number | string;
  label: string;
}

interface Enquiry {
  request: number;
  question: string;
  /** Whether the user asked, and so is waiting for the answer. */
  asked: boolean;
  result?: Inspection | { error: string };
}

export const pins = signal<Pin[]>([]);
const latest = signal<Enquiry | null>(null);
/** Counts snapshots: in a new one, the same run and position may hold another text. */
const edition = signal(0);

/** Changes whenever an earlier answer stops applying. */
export const question = computed(() =>
  JSON.stringify([edition.value, run.value?.id, cursor.value, pins.value.map(({ token }) => token)]),
);

export const enquiry = computed(() => (latest.value?.question === question.value ? latest.value : null));

export function requestInspection(asked: boolean): void {
  if (!run.value || cursor.value === null) return;
  const request = (latest.value?.request ?? 0) + 1;
  latest.value = { request, question: question.value, asked };
  post({
    type: 'inspect',
    request,
    run: run.value.id,
    position: cursor.value,
    pins: pins.value.map(({ token }) => token),
    load: asked,
  });
}

export function receiveInspection(request: number, result: Enquiry['result']): void {
  if (latest.value?.request === request) latest.value = { ...latest.value, result };
}

/** A pin by id means nothing to another model. */
export function forgetInspection(sameModel: boolean): void {
  edition.value++;
  if (!sameModel) pins.value = pins.value.filter(({ token }) => typeof token === 'string');
}

export function isPinned(token: Pin['token']): boolean {
  return pins.value.some((pin) => pin.token === token);
}

export function togglePin(pin: Pin): void {
  pins.value = isPinned(pin.token)
    ? pins.value.filter(({ token }) => token !== pin.token)
    : [...pins.value, pin];
}
