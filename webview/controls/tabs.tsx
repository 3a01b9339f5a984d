import type { VNode } from 'preact';
import type { Choice } from './toolkit';

interface TabsProps<Value extends string> {
  label: string;
  tabs: readonly Choice<Value>[];
  selected: Value;
  onSelect: (value: Value) => void;
}

export function tabId(value: string): string {
  return `tab-${value}`;
}

export function Tabs<Value extends string>({ label, tabs, selected, onSelect }: TabsProps<Value>): VNode {
  const onKeyDown = (event: KeyboardEvent): void => {
    const index = tabs.findIndex(({ value }) => value === selected);
    const target = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    const { value } = tabs[(target + tabs.length) % tabs.length];
    onSelect(value);
    document.getElementById(tabId(value))?.focus();
  };
  return (
    <div class="tabs" role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {tabs.map(({ value, label }) => (
        <button
          key={value}
          id={tabId(value)}
          class="plain"
          role="tab"
          aria-selected={value === selected}
          tabIndex={value === selected ? 0 : -1}
          onClick={() => onSelect(value)}
        >
          {label}
        </button>
      ))}
    </div>
  );
}
