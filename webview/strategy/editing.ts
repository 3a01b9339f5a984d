import { signal } from '@preact/signals';

export interface Editing {
  spec: string;
  onDone: (spec: string) => void;
}

/** What the strategy builder is open on, if anything. */
export const editing = signal<Editing | null>(null);

export function openBuilder(spec: string, onDone: Editing['onDone']): void {
  editing.value = { spec, onDone };
}
