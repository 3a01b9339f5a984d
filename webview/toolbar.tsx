import type { VNode } from 'preact';
import { MAX_TEXT_TOKENS } from '../src/common/limits';
import { precisionLabel } from '../src/common/precision';
import { faultOf, MAX_SEED } from '../src/panel/plan';
import { shortName } from '../src/trace/runs';
import { focusPrompt } from './chat/prompt-focus';
import { Fault, Labelled, NumberField, useDraft } from './controls/fields';
import { Icon } from './controls/icon';
import { useStopStrings } from './controls/stop-strings';
import { Button } from './controls/toolkit';
import { runCommand } from './state/host';
import { busy, configure, loadedModel, model, settings, stages } from './state/store';
import { SpecField } from './strategy/spec-field';

function ModelButton(): VNode {
  const { id, precision, device } = model.value;
  // The file's type is known once it has loaded, and by then a relative path has been made whole.
  const loaded = loadedModel.value;
  const fileType = loaded && shortName(loaded.id) === shortName(id) ? loaded.fileType : undefined;
  return (
    <button
      class="plain model"
      data-part="model"
      title={`${id}\nSelect the model, its precision and its device`}
      onClick={() => runCommand('selectModel')}
    >
      <span class="model-name">{shortName(id)}</span>
      <span class="hint">
        {precisionLabel({ precision, fileType })} · {device}
      </span>
      <Icon name="down" />
    </button>
  );
}

function stopRunning(): void {
  focusPrompt();
  runCommand('stop');
}

/** The settings of the next generation. */
export function Toolbar(): VNode {
  const { strategy, seed, maxTokens, stop } = settings.value;
  const stopStrings = useStopStrings({ noun: 'stop string', stop, onChange: (stop) => configure({ stop }) });
  const [draft, setDraft] = useDraft(strategy);
  const fault = faultOf(draft, stages.value);
  const commit = (spec: string): void => {
    setDraft(spec);
    if (spec !== strategy && !faultOf(spec, stages.value)) configure({ strategy: spec });
  };
  const generate = (): void => {
    commit(draft);
    if (!fault && !busy.value) runCommand('generate');
  };
  return (
    <div class="toolbar" role="group" aria-label="Generation">
      <ModelButton />
      <SpecField label="Strategy" spec={draft} onInput={setDraft} onCommit={commit} onEnter={generate} />
      <div class="row numbers">
        <Labelled text="Seed">
          <NumberField
            label="Seed"
            value={seed}
            min={0}
            max={MAX_SEED}
            integer
            onChange={(seed) => configure({ seed })}
          />
        </Labelled>
        <Labelled text="Tokens">
          <NumberField
            label="Most tokens to generate"
            value={maxTokens}
            min={1}
            max={MAX_TEXT_TOKENS}
            integer
            onChange={(maxTokens) => configure({ maxTokens })}
          />
        </Labelled>
        {stopStrings.button}
      </div>
      <div class="row actions">
        {busy.value ? (
          <Button key="stop" primary onClick={stopRunning}>
            Stop
          </Button>
        ) : (
          <>
            <Button
              disabled={fault !== undefined}
              title="Continue the editor's selection, or its text up to the cursor"
              onClick={generate}
            >
              Generate
            </Button>
            <Button title="Have the model read the editor's text" onClick={() => runCommand('analyze')}>
              Analyze
            </Button>
          </>
        )}
      </div>
      {stopStrings.row}
      <Fault text={fault} />
    </div>
  );
}
