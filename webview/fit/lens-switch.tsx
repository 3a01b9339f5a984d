import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { modelOf } from '../../src/trace/runs';
import { Dropdown } from '../controls/toolkit';
import { run } from '../state/focus';
import { post } from '../state/host';
import { steady, trace } from '../state/store';

/** What measured the run in view. */
export const shownModel = steady(() => (trace.value && run.value ? modelOf(trace.value, run.value) : null));
const shownLens = computed(() => (shownModel.value?.lens ? 'tuned' : 'plain'));
/** Of the lens in view, or else of the trace's first. */
const otherLens = computed(() => {
  const lenses = [
    shownModel.value,
    trace.value?.model,
    ...(trace.value?.runs.map(({ model }) => model) ?? []),
  ];
  return lenses.find((model) => model?.lens)?.lens?.kind === 'jacobian' ? 'Jacobian lens' : 'Tuned lens';
});

export function LensSwitch(): VNode {
  // The host may refuse, or the user cancel. A new element shows the run's own lens until another run is in view.
  const [asked, setAsked] = useState(0);
  const ask = (lens: string): void => {
    post({ type: 'lens', run: run.value!.id, tuned: lens === 'tuned' });
    setAsked(asked + 1);
    requestAnimationFrame(
      () => document.hasFocus() && document.querySelector<HTMLElement>('.lens-switch')?.focus(),
    );
  };
  return (
    <Dropdown
      key={asked}
      class="lens-switch"
      label="Lens"
      title="How the layers are read: straight through the head, or through a map fitted for each"
      value={shownLens.value}
      choices={[
        { value: 'plain', label: 'Plain lens' },
        { value: 'tuned', label: otherLens.value },
      ]}
      onChange={ask}
    />
  );
}
