// The only module that knows @vscode/webview-ui-toolkit, which is archived upstream and may need replacing.
import {
  provideVSCodeDesignSystem,
  vsCodeButton,
  vsCodeCheckbox,
  vsCodeDropdown,
  vsCodeOption,
  vsCodeTextField,
} from '@vscode/webview-ui-toolkit';
import { h, type ComponentChildren, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Icon, type IconName } from './icon';

provideVSCodeDesignSystem().register(
  vsCodeButton(),
  vsCodeCheckbox(),
  vsCodeDropdown(),
  vsCodeOption(),
  vsCodeTextField(),
);

function element(name: string, props: Record<string, unknown>, children?: ComponentChildren): VNode {
  return h(`vscode-${name}`, props, children) as VNode;
}

function valueOf(event: Event): string {
  return (event.currentTarget as HTMLInputElement).value;
}

interface ButtonProps {
  onClick: () => void;
  disabled?: boolean;
  title?: string;
  primary?: boolean;
  children: ComponentChildren;
}

export function Button({ onClick, disabled = false, title, primary, children }: ButtonProps): VNode {
  const appearance = primary ? 'primary' : 'secondary';
  return element(
    'button',
    { appearance, title, disabled, onClick: disabled ? undefined : onClick },
    children,
  );
}

type IconButtonProps = Pick<ButtonProps, 'onClick' | 'disabled'> & { icon: IconName; label: string };

export function IconButton({ icon, label, onClick, disabled = false }: IconButtonProps): VNode {
  const props = { appearance: 'icon', 'aria-label': label, title: label, disabled };
  return element('button', { ...props, onClick: disabled ? undefined : onClick }, <Icon name={icon} />);
}

export interface TextFieldProps {
  /** The accessible name. Put a visible one beside the field with `Labelled`. */
  label: string;
  value: string;
  onInput: (value: string) => void;
  onEnter?: () => void;
  onBlur?: () => void;
  onEscape?: () => void;
  placeholder?: string;
  invalid?: boolean;
  /** Takes the focus as it appears, with its text selected. */
  autofocus?: boolean;
  class?: string;
}

export function TextField({
  label,
  onInput,
  onEnter,
  onEscape,
  onBlur,
  invalid,
  autofocus,
  ...rest
}: TextFieldProps): VNode {
  const field = useRef<HTMLInputElement & { control: HTMLInputElement }>(null);
  useLayoutEffect(() => {
    // The toolkit passes a new value to its input a frame later. A key pressed before that would join the old text.
    const { control } = field.current!;
    if (control.value !== rest.value) control.value = rest.value;
  }, [rest.value]);
  useLayoutEffect(() => {
    if (!autofocus) return;
    field.current!.focus();
    field.current!.select();
  }, []);
  const onKeyDown = (event: KeyboardEvent): void => {
    const action = event.isComposing ? undefined : { Enter: onEnter, Escape: onEscape }[event.key];
    if (!action) return;
    // The action may move the focus to a button, which the same Enter would then press.
    event.preventDefault();
    action();
  };
  const props = {
    ...rest,
    ref: field,
    'aria-invalid': String(invalid ?? false),
    onInput: (event: Event) => onInput(valueOf(event)),
    onfocusout: onBlur,
    onKeyDown,
  };
  return element('text-field', props, label);
}

export interface Choice<Value extends string> {
  value: Value;
  label: string;
}

interface DropdownProps<Value extends string> {
  label: string;
  value: Value;
  choices: readonly Choice<Value>[];
  onChange: (value: Value) => void;
  title?: string;
  class?: string;
}

export function Dropdown<Value extends string>(props: DropdownProps<Value>): VNode {
  const { label, value, choices, onChange, ...rest } = props;
  const options = choices.map((choice) =>
    element('option', { value: choice.value, selected: choice.value === value }, choice.label),
  );
  const change = (event: Event): void => {
    // The toolkit also reports a change when a key merely passes through.
    if (valueOf(event) !== value) onChange(valueOf(event) as Value);
  };
  // The toolkit loses its selection when its options change, so new choices get a new element.
  const key = JSON.stringify(choices);
  return element('dropdown', { ...rest, key, value, 'aria-label': label, onChange: change }, options);
}

interface CheckboxProps {
  /** The accessible name. The row that the box stands in is its visible one. */
  label: string;
  disabled?: boolean;
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function Checkbox({ label, disabled = false, checked, onChange }: CheckboxProps): VNode {
  const change = (event: Event): void => {
    // The toolkit also reports the changes that we make.
    if ((event.currentTarget as HTMLInputElement).checked !== checked) onChange(!checked);
  };
  return element('checkbox', { checked, disabled, onChange: change }, <span class="unseen">{label}</span>);
}

/**
 * Decoration only: say in words beside it what is going on. It stands still, because without a GPU a spinner takes a
 * good part of a core from the work that it waits for.
 */
export function BusyMark(): VNode {
  return <span class="busy-mark" aria-hidden="true" />;
}
