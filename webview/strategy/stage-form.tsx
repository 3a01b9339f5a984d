import type { VNode } from 'preact';
import { argumentsOf, acceptedValues } from '../../src/decoding/description';
import type { Argument, Parameter, StageCall } from '../../src/decoding/description';
import { NumberField } from '../controls/fields';
import { Checkbox, Dropdown, IconButton, TextField } from '../controls/toolkit';

interface FieldProps {
  label: string;
  parameter: Parameter;
  value: Argument | undefined;
  onChange: (value: Argument) => void;
}

function ParameterField({ label, parameter, value, onChange }: FieldProps): VNode {
  switch (parameter.type) {
    case 'number': {
      const { min, max, integer } = parameter;
      return <NumberField {...{ label, min, max, integer, onChange }} value={Number(value)} />;
    }
    case 'boolean':
      return <Checkbox label={label} checked={value === true} onChange={onChange} />;
    case 'choice': {
      const choices = parameter.choices.map((choice) => ({ value: choice, label: choice }));
      return <Dropdown label={label} value={String(value)} choices={choices} onChange={onChange} />;
    }
    case 'text':
      return <TextField label={label} value={String(value ?? '')} onInput={onChange} />;
  }
}

interface StageFormProps {
  call: StageCall;
  onChange: (call: StageCall) => void;
  onRemove: () => void;
  /** Undefined at the end of the chain. */
  onEarlier?: () => void;
  onLater?: () => void;
}

/** One stage of the builder, made from its description alone. */
export function StageForm({ call, onChange, onRemove, onEarlier, onLater }: StageFormProps): VNode {
  const { name, kind, summary, parameters, citation, departure } = call.description;
  const values = argumentsOf(call);
  return (
    <li class="card stage" data-stage={name}>
      <div class="row">
        <h3 class="code">{name}</h3>
        <span class="badge">{kind}</span>
        <span class="spacer" />
        <IconButton
          icon="up"
          label={`Move ${name} earlier`}
          disabled={!onEarlier}
          onClick={() => onEarlier?.()}
        />
        <IconButton
          icon="down"
          label={`Move ${name} later`}
          disabled={!onLater}
          onClick={() => onLater?.()}
        />
        <IconButton icon="close" label={`Remove ${name}`} onClick={onRemove} />
      </div>
      <p>{summary}</p>
      {parameters.map((parameter) => (
        <div key={parameter.key} class="parameter">
          <span class="code" aria-hidden="true">
            {parameter.key}
          </span>
          <ParameterField
            label={`${name} ${parameter.key}`}
            parameter={parameter}
            value={values[parameter.key]}
            onChange={(value) => onChange({ ...call, args: { ...call.args, [parameter.key]: value } })}
          />
          <span class="hint">
            {parameter.summary} {parameter.type === 'number' && `Takes ${acceptedValues(parameter)}.`}
          </span>
        </div>
      ))}
      {(citation ?? departure) && <p class="hint">{[citation, departure].filter(Boolean).join(' — ')}</p>}
    </li>
  );
}
