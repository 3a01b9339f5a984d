import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { visibleLine } from '../../src/report/visible';
import { Button, IconButton, TextField } from '../controls/toolkit';
import { post } from '../state/host';
import { savedPresets } from '../state/store';

/** The user's presets. `spec` is the strategy to save, if it is a valid one. */
export function SavedPresets({ spec, onPick }: { spec?: string; onPick: (spec: string) => void }): VNode {
  const [typed, setTyped] = useState('');
  const name = typed.trim();
  const save = (): void => {
    if (!spec || !name) return;
    post({ type: 'savePreset', preset: { name, spec } });
    setTyped('');
  };
  return (
    <>
      <div class="row">
        <TextField
          label="Preset name"
          placeholder="Preset name"
          value={typed}
          onInput={setTyped}
          onEnter={save}
        />
        <Button disabled={!spec || !name} title="Keep this strategy in your settings" onClick={save}>
          {savedPresets.value.some((preset) => preset.name === name) ? 'Replace preset' : 'Save preset'}
        </Button>
      </div>
      {savedPresets.value.map((preset) => (
        <div key={preset.name} class="row tight">
          <button class="chip" onClick={() => onPick(preset.spec)}>
            {visibleLine(preset.name)}
          </button>
          <code class="hint clipped">{visibleLine(preset.spec)}</code>
          <IconButton
            icon="trash"
            label={`Delete preset ${preset.name}`}
            onClick={() => post({ type: 'deletePreset', name: preset.name })}
          />
        </div>
      ))}
    </>
  );
}
