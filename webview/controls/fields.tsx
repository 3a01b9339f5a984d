import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { visibleLine } from '../../src/report/visible';
import { Notice } from './layout';
import { TextField } from './toolkit';

/** A visible caption for a control that carries its own accessible name. */
export function Labelled({ text, children }: { text: string; children: ComponentChildren }): VNode {
  return (
    <span class="labelled">
      <span aria-hidden="true">{text}</span>
      {children}
    </span>
  );
}

/** What the user is typing, which gives way when the value changes from elsewhere. */
export function useDraft(value: string): [string, (draft: string) => void] {
  const [draft, setDraft] = useState(value);
  // A plain effect runs a frame later, and would wipe out what was typed in between.
  useLayoutEffect(() => setDraft(value), [value]);
  return [draft, setDraft];
}

interface NumberFieldProps {
  label: string;
  value: number;
  min: number;
  max: number;
  integer?: boolean;
  onChange: (value: number) => void;
}

/** Reports each valid number as it is typed. Anything else is marked, and dropped on leaving the field. */
export function NumberField({ label, value, min, max, integer, onChange }: NumberFieldProps): VNode {
  const [draft, setDraft] = useState<string | null>(null);
  const accepts = (text: string): boolean => {
    const number = text.trim() === '' ? NaN : Number(text);
    return number >= min && number <= max && (!integer || Number.isInteger(number));
  };
  const input = (text: string): void => {
    setDraft(text);
    if (accepts(text)) onChange(Number(text));
  };
  return (
    <span title={`${label}: ${integer ? 'a whole number' : 'a number'} from ${min} to ${max}`}>
      <TextField
        class="number-field"
        label={label}
        value={draft ?? String(value)}
        invalid={draft !== null && !accepts(draft)}
        onInput={input}
        onBlur={() => setDraft(null)}
      />
    </span>
  );
}

/** Half-typed text is nearly always wrong, so a fault waits for a pause of this length. */
const PAUSE_MS = 600;

/** What is wrong with the user's input, if anything. */
export function Fault({ text }: { text: string | undefined }): VNode | null {
  const [shown, show] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => show(text), text ? PAUSE_MS : 0);
    return () => clearTimeout(timer);
  }, [text]);
  return text && shown ? <Notice error>{visibleLine(shown)}</Notice> : null;
}
