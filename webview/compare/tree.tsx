import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Run } from '../../src/formats/trace';
import { turnChangeOf } from '../../src/metrics/turn-change';
import { visibleLine } from '../../src/report/visible';
import { runLabel } from '../../src/trace/runs';
import { Section } from '../controls/layout';
import { Button, Checkbox, IconButton, TextField } from '../controls/toolkit';
import { endingOf } from '../lens/outcome';
import { run as shownRun, showInLens } from '../state/focus';
import { post } from '../state/host';
import { canApply, canUndo, isRunning, perRunChange, steady, trace } from '../state/store';
import { compared, setCompared } from './compared';

/** `change` says what a follow-up or an edit did to the conversation. */
type Outlined = Run & { change?: string };

const outline = perRunChange(() =>
  (trace.value?.runs ?? []).map((run): Outlined => ({ ...run, change: turnChangeOf(trace.value!, run) })),
);
const depth = perRunChange(() => {
  const depths = new Map<string | null, number>([[null, -1]]);
  for (const { id, parent } of trace.value?.runs ?? []) depths.set(id, depths.get(parent)! + 1);
  return Math.max(1, ...depths.values());
});
const shownId = steady(() => shownRun.value?.id);
const comparedIds = steady(() => compared.value.map(({ id }) => id));

function detailsOf(run: Run): string {
  const span = run.span && `${run.mode ?? 'from'} ${run.span.start}:${run.span.end}`;
  const forStrategy = run.strategy === null ? [] : [run.name && run.strategy, span, `seed ${run.seed}`];
  return visibleLine([...forStrategy, endingOf(run)].filter(Boolean).join(' · '));
}

function NameField({ run, onDone }: { run: Run; onDone: () => void }): VNode {
  const [name, setName] = useState(runLabel(run));
  // Removing the field blurs it, which must not save a second time, or after Escape.
  const done = useRef(false);
  const finish = (save: boolean) => (): void => {
    if (done.current) return;
    done.current = true;
    if (save && name.trim() !== runLabel(run)) post({ type: 'rename', run: run.id, name: name.trim() });
    onDone();
  };
  return (
    <TextField
      class="branch-name"
      label={`Name of ${run.id}`}
      autofocus
      value={name}
      onInput={setName}
      onEnter={finish(true)}
      onBlur={finish(true)}
      onEscape={finish(false)}
    />
  );
}

function Branch({ run }: { run: Outlined }): VNode {
  const row = useRef<HTMLDivElement>(null);
  const [renaming, setRenaming] = useState(false);
  const { id } = run;
  const change = run.change ? `${visibleLine(run.change)} · ` : '';
  const shown = comparedIds.value.includes(id);
  const isInView = shownId.value === id;
  // Only the list scrolls, and not the page around it.
  useLayoutEffect(() => {
    const list = row.current!.closest('.section > .branches');
    if (!isInView || !list) return;
    const below = row.current!.getBoundingClientRect().bottom - list.getBoundingClientRect().bottom;
    if (below > 0) list.scrollTop += below;
  }, [isInView]);
  const stopRenaming = (): void => {
    setRenaming(false);
    if (row.current!.matches(':focus-within'))
      row.current!.querySelector<HTMLElement>('[aria-label^=Rename]')!.focus();
  };
  return (
    <li>
      <div ref={row} class="row tight branch" data-run={id}>
        <Checkbox
          label={`Compare ${id}`}
          checked={shown}
          disabled={shown && comparedIds.value.length === 1}
          onChange={(checked) => setCompared(id, checked)}
        />
        <span class="hint">{visibleLine(id)}</span>
        {renaming ? (
          <NameField run={run} onDone={stopRenaming} />
        ) : (
          <span
            class={run.edits ? 'branch-name edited' : 'clipped branch-name'}
            title={`${change}${visibleLine(runLabel(run))}\n${detailsOf(run)}`}
          >
            {!run.name && change}
            <span class="code">{visibleLine(runLabel(run))}</span>{' '}
            <span class="hint">
              · {run.name && change}
              {detailsOf(run)}
            </span>
          </span>
        )}
        <IconButton
          icon="lens"
          label={`Show ${id} in Lens`}
          onClick={() => showInLens(id, run.parent === null ? undefined : run.start)}
        />
        <IconButton icon="edit" label={`Rename ${id}`} onClick={() => setRenaming(true)} />
        <IconButton
          icon="trash"
          label={`Delete ${id}`}
          disabled={run.parent === null}
          onClick={() => post({ type: 'delete', run: id })}
        />
        {canApply.value && (
          <button
            class="link apply"
            aria-label={`Apply ${id}`}
            title="Write this branch into the file, as one edit that Undo reverts"
            disabled={isRunning(id)}
            onClick={() => post({ type: 'apply', run: id })}
          >
            Apply
          </button>
        )}
      </div>
      <Branches parent={id} />
    </li>
  );
}

function Branches({ parent }: { parent: string | null }): VNode | null {
  const runs = outline.value.filter((run) => run.parent === parent);
  if (runs.length === 0) return null;
  return (
    <ul class="branches" style={parent === null ? { '--depth': depth.value } : undefined}>
      {runs.map((run) => (
        <Branch key={run.id} run={run} />
      ))}
    </ul>
  );
}

export function BranchTree(): VNode {
  const undo = (
    <Button
      disabled={!canUndo.value}
      title="Take back the last change to the branches"
      onClick={() => post({ type: 'undo' })}
    >
      Undo
    </Button>
  );
  return (
    <Section
      title="Branches"
      summary="Tick those to compare. To branch from a branch, show it in Lens and re-decode there."
      actions={undo}
    >
      <Branches parent={null} />
    </Section>
  );
}
