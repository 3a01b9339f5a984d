// The pieces that every page is laid out from.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatWithUnit, GLOSSARY, type FigureName } from '../../src/metrics/glossary';
import { visibleLine } from '../../src/report/visible';
import { Icon } from './icon';

interface SectionProps {
  title: string;
  /** One line that says what the section shows. */
  summary?: string;
  actions?: ComponentChildren;
  /** For a caller that keeps the state itself. Default: open at first. */
  folding?: [open: boolean, setOpen: (open: boolean) => void];
  children: ComponentChildren;
}

/** A titled part of a page. Folded, it renders nothing and so costs nothing. */
export function Section({ title, summary, actions, folding, children }: SectionProps): VNode {
  const own = useState(true);
  const [open, setOpen] = folding ?? own;
  return (
    <section class="section">
      <div class="section-head">
        <h2>
          <button class="plain" aria-expanded={open} onClick={() => setOpen(!open)}>
            <Icon name={open ? 'down' : 'right'} />
            {title}
          </button>
        </h2>
        {open && actions && <div class="row">{actions}</div>}
      </div>
      {open && summary && <p class="hint">{summary}</p>}
      {open && children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Notice({ error, children }: { error?: boolean; children: ComponentChildren }): VNode {
  return (
    <p class={error ? 'notice error' : 'notice'} role={error ? 'alert' : undefined}>
      <Icon name={error ? 'warning' : 'info'} />
      <span>{children}</span>
    </p>
  );
}

export interface Stat {
  key: string;
  label: string;
  summary: string;
  value: string;
}

export function statOf(name: FigureName, value: number | null | undefined): Stat {
  const { label, explanation } = GLOSSARY[name];
  return { key: name, label, summary: explanation, value: formatWithUnit(name, value) };
}

/** Figures with their names. When `brief`, the explanations are tooltips. */
export function Stats({ stats, brief }: { stats: Stat[]; brief?: boolean }): VNode {
  return (
    <dl class={brief ? 'stats brief' : 'stats'}>
      {stats.map(({ key, label, summary, value }) => (
        <div key={key} title={brief ? summary : undefined}>
          <dt>{label}</dt>
          <dd class="figure" data-figure={key}>
            {value}
          </dd>
          {!brief && <dd class="hint">{summary}</dd>}
        </div>
      ))}
    </dl>
  );
}

/** A table that scrolls sideways, by keyboard too, rather than widen the page. */
export function Table({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    <div class="table-scroll" role="group" aria-label={label} tabIndex={0}>
      <table>{children}</table>
    </div>
  );
}

interface BarProps {
  share: number;
  /** A CSS colour, in place of the theme's blue. */
  colour?: string;
  children: ComponentChildren;
}

/** A figure on a bar that is as long as its share, from 0 to 1. */
export function Bar({ share, colour, children }: BarProps): VNode {
  return (
    <span class="bar" style={{ '--share': `${100 * share}%`, '--bar': colour }}>
      {children}
    </span>
  );
}

/** A spec that wraps at its own joints, and nowhere else. */
export function Spec({ text }: { text: string }): VNode {
  return (
    <>
      {visibleLine(text)
        .split(/(?<=[:+,])/)
        .map((part, index) => (
          <span key={index} class="joint">
            {part}
          </span>
        ))}
    </>
  );
}
