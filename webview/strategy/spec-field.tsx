import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { PRESETS } from '../../src/decoding/presets';
import { faultOf } from '../../src/panel/plan';
import { visibleLine } from '../../src/report/visible';
import { Dropdown, IconButton, TextField } from '../controls/toolkit';
import { savedPresets, stages } from '../state/store';
import { openBuilder } from './editing';

const CUSTOM = 'custom';
/** The characters that fit beside the list of presets in half a window. A longer spec takes that list's room. */
const SHORT_SPEC = 14;

const presets = computed(() => [...savedPresets.value, ...PRESETS]);
const choices = computed(() => [
  { value: CUSTOM, label: 'Custom' },
  ...presets.value.map(({ name }, index) => ({ value: String(index), label: visibleLine(name) })),
]);

/** Names the spec if it is a preset's, the user's own before the built-in ones. */
export function PresetPicker(props: { label: string; spec: string; onPick: (spec: string) => void }): VNode {
  const index = presets.value.findIndex(({ spec }) => spec === props.spec);
  return (
    <Dropdown
      class="preset"
      label={props.label}
      value={index < 0 ? CUSTOM : String(index)}
      choices={choices.value}
      onChange={(value) => value !== CUSTOM && props.onPick(presets.value[Number(value)].spec)}
    />
  );
}

interface SpecFieldProps {
  label: string;
  spec: string;
  /** At every key. */
  onInput: (spec: string) => void;
  /** When the user is done: on leaving the field, picking a preset or closing the builder. */
  onCommit?: (spec: string) => void;
  onEnter: () => void;
}

/** A strategy, three ways: a preset, the spec as text, and the builder. */
export function SpecField({ label, spec, onInput, onCommit = onInput, onEnter }: SpecFieldProps): VNode {
  return (
    <div class={spec.length > SHORT_SPEC ? 'spec-field long' : 'spec-field'}>
      <PresetPicker label={`Preset for ${label.toLowerCase()}`} spec={spec} onPick={onCommit} />
      <TextField
        class="spec"
        label={label}
        value={spec}
        placeholder="temperature:0.7+top-p:0.9"
        invalid={faultOf(spec, stages.value) !== undefined}
        onInput={onInput}
        onBlur={() => onCommit(spec)}
        onEnter={onEnter}
      />
      <IconButton
        icon="sliders"
        label={`Build ${label.toLowerCase()}`}
        onClick={() => openBuilder(spec, onCommit)}
      />
    </div>
  );
}
