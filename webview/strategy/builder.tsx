import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { GREEDY_ANSWER } from '../../src/decoding/composition';
import type { StageCall, StageDescription } from '../../src/decoding/description';
import { parseSpec, printSpec } from '../../src/decoding/spec';
import { valueOrFault, faultOf } from '../../src/panel/plan';
import { Notice } from '../controls/layout';
import { Button } from '../controls/toolkit';
import { runCommand } from '../state/host';
import { stages } from '../state/store';
import { Catalogue, KINDS } from './catalogue';
import { editing, type Editing } from './editing';
import { SavedPresets } from './saved-presets';
import { PresetPicker } from './spec-field';
import { StageForm } from './stage-form';

function callsOf(spec: string): StageCall[] {
  return valueOrFault(() => parseSpec(spec, stages.value)).value ?? [];
}

/**
 * Adds a stage where its kind belongs. A lone `greedy` gives way: it is where most chains start from, and
 * would leave a cut or a temperature without effect.
 */
function withStage(calls: readonly StageCall[], description: StageDescription): StageCall[] {
  const order = ({ kind }: StageDescription): number => Object.keys(KINDS).indexOf(kind);
  const kept = printSpec(calls) === 'greedy' ? [] : calls;
  const later = kept.findIndex((call) => order(call.description) > order(description));
  const last = later < 0 || description.name === GREEDY_ANSWER;
  return kept.toSpliced(last ? kept.length : later, 0, { description, args: {} });
}

function BuilderDialog({ spec: initial, onDone }: Editing): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [calls, setCalls] = useState(() => callsOf(initial));
  useLayoutEffect(() => dialog.current!.showModal(), []);

  const spec = printSpec(calls);
  const fault = calls.length > 0 ? faultOf(spec, stages.value) : undefined;
  const valid = calls.length > 0 && !fault;
  const close = (): void => dialog.current!.close();
  const pick = (preset: string): void => setCalls(callsOf(preset));
  const swap = (a: number, b: number): (() => void) | undefined =>
    calls[b] && (() => setCalls(calls.with(a, calls[b]).with(b, calls[a])));
  const finish = (action: () => void) => (): void => {
    action();
    close();
  };
  return (
    <dialog ref={dialog} class="builder" aria-label="Strategy builder" onClose={() => (editing.value = null)}>
      <div class="row builder-head">
        <h2>Strategy builder</h2>
        <span class="spacer" />
        <PresetPicker label="Start from a preset" spec={spec} onPick={pick} />
      </div>
      <div class="builder-body">
        <div>
          <p class="hint">Stages run from top to bottom. The chain ends by sampling unless a stage picks.</p>
          <ol class="stages">
            {calls.map((call, index) => (
              <StageForm
                key={`${index} ${call.description.name}`}
                call={call}
                onChange={(changed) => setCalls(calls.with(index, changed))}
                onRemove={() => setCalls(calls.toSpliced(index, 1))}
                onEarlier={swap(index, index - 1)}
                onLater={swap(index, index + 1)}
              />
            ))}
          </ol>
          {calls.length === 0 && <Notice>Add a stage, or start from a preset.</Notice>}
        </div>
        <div>
          <h3>Add a stage</h3>
          <Catalogue onAdd={(stage) => setCalls(withStage(calls, stage))} />
          <button class="link" onClick={finish(() => runCommand('newStrategy'))}>
            Write your own stage…
          </button>
          <h3>Your presets</h3>
          <SavedPresets spec={valid ? spec : undefined} onPick={pick} />
        </div>
      </div>
      <div class="row builder-foot">
        {fault && <Notice error>{fault}</Notice>}
        <code data-part="built-spec">{spec}</code>
        <span class="spacer" />
        <Button primary disabled={!valid} onClick={finish(() => onDone(spec))}>
          Use strategy
        </Button>
        <Button onClick={close}>Cancel</Button>
      </div>
    </dialog>
  );
}

export function Builder(): VNode | null {
  return editing.value && <BuilderDialog {...editing.value} />;
}
