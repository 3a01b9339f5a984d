import { computed, signal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Mode } from '../../src/formats/trace';
import {
  valueOrFault,
  inheritedStop,
  sweepParametersOf,
  MAX_BRANCHES,
  MAX_SEED,
  planBranches,
  type Variation,
} from '../../src/panel/plan';
import { Fault, Labelled, NumberField } from '../controls/fields';
import { useStopStrings } from '../controls/stop-strings';
import { Button, Dropdown, IconButton, TextField, type Choice } from '../controls/toolkit';
import { moveFocus, predictedSpan, run, span } from '../state/focus';
import { post } from '../state/host';
import { busy, settings, stages, steady } from '../state/store';
import { SpecField } from '../strategy/spec-field';
import { excerptOf } from './token-words';
import { WriteField } from './write-field';

export const MODES: Choice<Mode>[] = [
  { value: 'replace', label: 'Keep the rest' },
  { value: 'continue', label: 'Write on' },
];
export const MODES_EXPLAINED =
  'Keep the rest (replace): writes as many tokens as were selected, and scores the text after them again.\n' +
  'Write on (continue): drops the text after them and generates on.';

const VARIATIONS: Choice<Variation['kind']>[] = [
  { value: 'once', label: 'Once' },
  { value: 'sweep', label: 'Sweep' },
  { value: 'samples', label: 'Samples' },
];
/** Offered in turn as strategies are added. */
const SUGGESTIONS = ['top-p:0.9', 'confident', 'guard', 'contrastive-search:5', 'led', 'min-p:0.1', 'greedy'];

// The choices outlive the selection, so that one comparison can be tried on span after span.
const specs = signal([SUGGESTIONS[0]]);
const mode = signal<Mode>('replace');
const kind = signal<Variation['kind']>('once');
const sampleCount = signal(4);
const knobId = signal('');
const sweepValues = signal<Record<string, string>>({});
const chosenSeed = signal<number | undefined>(undefined);
/** Holds only where the same strings would be inherited, so that it never hides another run's. */
const editedStop = signal<{ inherited: string[]; stop: string[] } | undefined>(undefined);

const knobs = computed(() =>
  sweepParametersOf(specs.value[0], stages.value).map((knob) => ({
    ...knob,
    value: `${knob.stage} ${knob.label}`,
  })),
);
const knob = computed(() => knobs.value.find(({ value }) => value === knobId.value) ?? knobs.value.at(0));
const values = computed(() =>
  knob.value ? (sweepValues.value[knob.value.value] ?? knob.value.suggestion) : '',
);
const seed = computed(() => chosenSeed.value ?? run.value?.seed ?? 0);
const inherited = steady(() => (run.value ? inheritedStop(run.value, mode.value, settings.value.stop) : []));
const chosenStop = computed(() =>
  JSON.stringify(editedStop.value?.inherited) === JSON.stringify(inherited.value)
    ? editedStop.value?.stop
    : undefined,
);
const plan = computed(() => {
  const variation = { kind: kind.value, count: sampleCount.value, knob: knob.value, values: values.value };
  return valueOrFault(() => planBranches(specs.value, variation, stages.value));
});

function submit(): void {
  const branches = plan.value.value?.map((branch) => ({ ...branch, seed: seed.value }));
  if (!branches || !predictedSpan.value || busy.value) return;
  const chosen = chosenStop.value && { stop: chosenStop.value };
  post({
    type: 'redecode',
    run: run.value!.id,
    span: predictedSpan.value,
    mode: mode.value,
    branches,
    ...chosen,
  });
}

function addStrategy(): void {
  specs.value = [...specs.value, SUGGESTIONS.find((spec) => !specs.value.includes(spec)) ?? 'sample'];
}

function Strategies(): VNode {
  return (
    <div class="strategies">
      {specs.value.map((spec, index) => (
        <div key={index} class="row tight">
          <SpecField
            label={`Branch strategy ${index + 1}`}
            spec={spec}
            onInput={(changed) => (specs.value = specs.value.with(index, changed))}
            onEnter={submit}
          />
          {index === 0 ? (
            <IconButton
              icon="add"
              label="Add a strategy"
              disabled={specs.value.length >= MAX_BRANCHES}
              onClick={addStrategy}
            />
          ) : (
            <IconButton
              icon="close"
              label={`Remove strategy ${index + 1}`}
              onClick={() => (specs.value = specs.value.toSpliced(index, 1))}
            />
          )}
        </div>
      ))}
    </div>
  );
}

function Options(): VNode {
  const count = plan.value.value?.length ?? 1;
  const swept = kind.value === 'sweep' && knob.value;
  const stopStrings = useStopStrings({
    noun: 'branch stop string',
    stop: chosenStop.value ?? inherited.value,
    onChange: (stop) => (editedStop.value = { inherited: inherited.value, stop }),
  });
  return (
    <div class="row options">
      <Dropdown
        label="Mode"
        title={MODES_EXPLAINED}
        value={mode.value}
        choices={MODES}
        onChange={(value) => (mode.value = value)}
      />
      <Dropdown
        label="Variation"
        title="One branch for each strategy, for each value of the first strategy's parameter, or for each sample."
        value={kind.value}
        choices={VARIATIONS}
        onChange={(value) => (kind.value = value)}
      />
      {swept && (
        <>
          <Dropdown
            label="Parameter to sweep"
            value={swept.value}
            choices={knobs.value}
            onChange={(value) => (knobId.value = value)}
          />
          <TextField
            label="Values to try"
            value={values.value}
            onInput={(text) => (sweepValues.value = { ...sweepValues.value, [swept.value]: text })}
            onEnter={submit}
          />
        </>
      )}
      {kind.value === 'samples' && (
        <NumberField
          label="Number of samples"
          value={sampleCount.value}
          min={1}
          max={MAX_BRANCHES}
          integer
          onChange={(value) => (sampleCount.value = value)}
        />
      )}
      <Labelled text="Seed">
        <NumberField
          label="Branch seed"
          value={seed.value}
          min={0}
          max={MAX_SEED}
          integer
          onChange={(value) => (chosenSeed.value = value)}
        />
      </Labelled>
      {stopStrings.button}
      <Button primary disabled={busy.value || !plan.value.value} onClick={submit}>
        {count > 1 ? `Re-decode × ${count}` : 'Re-decode'}
      </Button>
      {stopStrings.row}
      <Fault text={plan.value.fault} />
    </div>
  );
}

function Selection(): VNode {
  const { start, end } = predictedSpan.value!;
  return (
    <div class="row tight selection" data-span={`${start}:${end}`}>
      <strong>{end - start === 1 ? '1 token' : `${end - start} tokens`}</strong>
      <span class="hint">{end - start === 1 ? `position ${start}` : `positions ${start}–${end - 1}`}</span>
      <code class="clipped spacer">{excerptOf(predictedSpan.value!)}</code>
      <WriteField span={predictedSpan.value!} />
      <IconButton icon="close" label="Clear the selection" onClick={() => moveFocus({ span: null })} />
    </div>
  );
}

const hasSpan = computed(() => span.value !== null);
const hasTarget = computed(() => predictedSpan.value !== null);

/** Only a selection brings it up, so that it takes no room from the first screen. */
export function RedecodeBar(): VNode | null {
  if (!hasSpan.value) return null;
  return (
    <section class="redecode" aria-label="Re-decode">
      {hasTarget.value ? (
        <>
          <Selection />
          <Strategies />
          <Options />
        </>
      ) : (
        <p class="hint">Nothing predicts the first token, so it cannot be re-decoded. Select later ones.</p>
      )}
    </section>
  );
}
