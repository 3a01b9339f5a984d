import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { precisionLabel } from '../src/common/precision';
import type { Run } from '../src/formats/trace';
import { turnChangeOf } from '../src/metrics/turn-change';
import { visibleLine } from '../src/report/visible';
import { runLabel, shortName } from '../src/trace/runs';
import { EditList } from './causes/edit-list';
import { Dropdown, type Choice } from './controls/toolkit';
import { LensSwitch, shownModel } from './fit/lens-switch';
import { moveFocus, run } from './state/focus';
import { model, perRunChange, steady, trace } from './state/store';

export function titleOf(run: Run): string {
  return visibleLine(`${run.id} ${runLabel(run)}`);
}

export function runChoices(runs: readonly Run[]): Choice<string>[] {
  return runs.map((run) => ({ value: run.id, label: titleOf(run) }));
}

/** Follow-ups and edits mostly share a strategy, so each says what it changed. */
const choices = perRunChange(() =>
  (trace.value?.runs ?? []).map((run) => {
    const change = run.name ? undefined : turnChangeOf(trace.value!, run);
    return { value: run.id, label: change ? `${titleOf(run)}, ${visibleLine(change)}` : titleOf(run) };
  }),
);
const shownEdits = steady(() => run.value?.edits ?? []);
const shownId = computed(() => run.value?.id ?? '');

/** The model that made the run in view, which need not be the one chosen in the toolbar. */
export function TracedModel(): VNode | null {
  if (!shownModel.value) return null;
  const { id, revision, precision, device, layers, demo } = shownModel.value;
  const isSelected = !demo && id === model.value.id && precision === model.value.precision;
  return (
    <span
      class={isSelected ? 'hint traced clipped selected-model' : 'hint traced clipped'}
      data-part="traced-model"
      title={visibleLine(`Made by ${id}, revision ${revision}`)}
    >
      {visibleLine([shortName(id), `${layers} layers`, precisionLabel(shownModel.value), device].join(' · '))}
      {demo && (
        <span class="badge" title="A toy model: its output shows nothing about real ones.">
          demo model
        </span>
      )}
    </span>
  );
}

/** Chooses the run that Lens, Causes and Phases show. */
export function RunList(): VNode {
  return (
    <Dropdown
      class="run-picker"
      label="Run"
      title={choices.value.find(({ value }) => value === shownId.value)?.label}
      value={shownId.value}
      choices={choices.value}
      onChange={(run) => moveFocus({ run })}
    />
  );
}

/** Every number on the page is measured under these, and the list may have no room for them. */
export function EditsOfRun(): VNode {
  return <EditList edits={shownEdits.value} />;
}

export function RunPicker(): VNode {
  return (
    <>
      <RunList />
      <LensSwitch />
      <TracedModel />
      <EditsOfRun />
    </>
  );
}
