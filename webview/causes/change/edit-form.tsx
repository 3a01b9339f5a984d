import { computed, signal } from '@preact/signals';
import type { ComponentChildren, VNode } from 'preact';
import { NUMBERING } from '../../../src/causes/captions';
import type { Edit } from '../../../src/formats/edits';
import { editsOfBranches, isFilledIn, type EditForm } from '../../../src/panel/edit-form';
import { valueOrFault } from '../../../src/panel/plan';
import { describeEdit, editKey, editLabel } from '../../../src/trace/edits';
import { Fault, NumberField } from '../../controls/fields';
import { TextArea } from '../../controls/text-area';
import { Button, Checkbox, Dropdown, TextField, type Choice } from '../../controls/toolkit';
import { nameOf } from '../../lens/token-words';
import { predictedSpan, run, tokens } from '../../state/focus';
import { busy, layerCount } from '../../state/store';
import { decodeAgain, lastReply } from '../decode-again';

const KINDS: Choice<EditForm['kind']>[] = [
  { value: 'ablate', label: 'Ablate heads or MLPs' },
  { value: 'steer', label: 'Add a steering vector' },
];
const REPLACEMENTS: Choice<EditForm['replacement']>[] = [
  { value: 'zero', label: 'Zero' },
  { value: 'mean', label: 'Its mean over texts' },
];
const ONE_A_LINE = 'One text on each line';

/** What the user has changed. It outlives the selection, so that one edit can be tried at token after token. */
const changed = signal<Partial<EditForm>>({});

const form = computed((): EditForm => ({
  kind: 'ablate',
  sites: '',
  replacement: 'zero',
  meanOver: '',
  block: Math.floor(layerCount.value / 2),
  positive: '',
  negative: '',
  strengths: '1',
  hasControl: false,
  positions: '',
  ...changed.value,
}));

const plan = computed(() =>
  valueOrFault(() => editsOfBranches(form.value, layerCount.value, run.value?.edits)),
);
const start = computed(() => (predictedSpan.value ?? lastReply.value)?.start);
const canDecode = computed(() => start.value !== undefined && !busy.value);

function setter<Key extends keyof EditForm>(key: Key): (value: EditForm[Key]) => void {
  return (value) => (changed.value = { ...changed.value, [key]: value });
}

function submit(): void {
  if (plan.value.value && canDecode.value) decodeAgain(start.value!, plan.value.value);
}

function formRow(label: string, control: ComponentChildren): VNode {
  return (
    <div key={label} class="form-row">
      <span class="hint" aria-hidden="true">
        {label}
      </span>
      {control}
    </div>
  );
}

function lineRow(key: 'sites' | 'strengths' | 'positions', label: string, placeholder: string): VNode {
  const props = { label, placeholder, value: form.value[key], onInput: setter(key) };
  return formRow(label, <TextField {...props} onEnter={submit} />);
}

function textsRow(key: 'meanOver' | 'positive' | 'negative', label: string): VNode {
  const props = { label, placeholder: ONE_A_LINE, value: form.value[key], onInput: setter(key) };
  return formRow(label, <TextArea {...props} />);
}

function AblationRows(): VNode {
  const { replacement } = form.value;
  return (
    <>
      {lineRow('sites', 'Parts', 'Such as 9.6, mlp.9 or attn.9')}
      {formRow(
        'Replace with',
        <Dropdown
          label="Replace with"
          value={replacement}
          choices={REPLACEMENTS}
          onChange={setter('replacement')}
        />,
      )}
      {replacement === 'mean' && textsRow('meanOver', 'Mean over')}
    </>
  );
}

function SteeringRows(): VNode {
  const { block, hasControl } = form.value;
  const last = layerCount.value - 1;
  return (
    <>
      {formRow(
        'Block',
        <NumberField label="Block" value={block} min={0} max={last} integer onChange={setter('block')} />,
      )}
      {textsRow('positive', 'Towards')}
      {textsRow('negative', 'Away from')}
      {lineRow('strengths', 'Strengths', 'One, or several to sweep: 1, 2, 4')}
      {formRow(
        'Random control',
        <span class="row tight">
          <Checkbox label="Random control" checked={hasControl} onChange={setter('hasControl')} />
          <span class="hint">Also tries a random vector of the same norm</span>
        </span>,
      )}
    </>
  );
}

function EditsInForce({ edits }: { edits: Edit[] }): VNode {
  const without = (label: string, name: string, kept: Edit[]): VNode => (
    <button
      class="link small"
      aria-label={name}
      disabled={!canDecode.value}
      onClick={() => decodeAgain(start.value!, [kept])}
    >
      {label}
    </button>
  );
  return (
    <div class="card in-force" data-part="in-force">
      <h3>In force in this run, and kept by its branches</h3>
      <ul>
        {edits.map((edit, index) => (
          <li key={editKey(edit)} class="row">
            <span>{describeEdit(edit)}</span>
            {without('Decode without it', `Decode without it: ${editLabel(edit)}`, edits.toSpliced(index, 1))}
          </li>
        ))}
      </ul>
      {edits.length > 1 && without('Decode without any', 'Decode without any edit', [])}
    </div>
  );
}

function startInWords(): string {
  if (start.value === undefined) return 'Select a token first.';
  if (!predictedSpan.value) return "from the last reply's start";
  return `from “${nameOf(tokens.value[start.value])}” at position ${start.value}`;
}

/** Builds edits, and makes a branch for each. */
export function EditFormFields(): VNode {
  const { kind } = form.value;
  const { edits = [] } = run.value!;
  const count = plan.value.value?.length ?? 1;
  return (
    <>
      {edits.length > 0 && <EditsInForce edits={edits} />}
      <div class="edit-form">
        {formRow(
          'Edit',
          <Dropdown label="Kind of edit" value={kind} choices={KINDS} onChange={setter('kind')} />,
        )}
        {kind === 'ablate' ? <AblationRows /> : <SteeringRows />}
        {lineRow('positions', 'Positions', 'All, or such as 13, 10:20 or 10:')}
      </div>
      <div class="row question">
        <Button primary disabled={!plan.value.value || !canDecode.value} onClick={submit}>
          {count > 1 ? `Decode again × ${count}` : 'Decode again'}
        </Button>
        <span class="hint">{startInWords()}</span>
      </div>
      <Fault text={isFilledIn(form.value) ? plan.value.fault : undefined} />
      <p class="hint remark">{NUMBERING}</p>
    </>
  );
}
