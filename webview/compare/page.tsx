import { computed } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { ExportButtons } from '../controls/export-buttons';
import { Empty, Section } from '../controls/layout';
import { Button } from '../controls/toolkit';
import { TracedModel } from '../run-picker';
import { hasRun, moveFocus } from '../state/focus';
import { post, runCommand } from '../state/host';
import { canUndo, trace } from '../state/store';
import { Welcome } from '../welcome';
import { Cards } from './cards';
import { compared, useComparison } from './compared';
import { BranchFigures } from './figures';
import { Pair } from './pair';
import { BranchTree } from './tree';

const hasBranches = computed(() => (trace.value?.runs.length ?? 0) > 1);

function Analysis(): VNode {
  const shown = useComparison((tokens) => Math.max(600, tokens));
  return useMemo(
    () => (
      <>
        {shown.runs.length > 1 && <Pair {...shown} />}
        <BranchFigures {...shown} />
      </>
    ),
    [shown],
  );
}

function NoBranches(): VNode {
  return (
    <Empty title="No branches yet">
      <p>
        Select a span in Lens or in the editor, and re-decode it with other strategies. Each result is a
        branch, and appears here beside the original.
      </p>
      <div class="row">
        <Button primary onClick={() => moveFocus({ tab: 'lens' })}>
          Select a span in Lens
        </Button>
        <Button onClick={() => runCommand('compareModels')}>Re-read at another precision…</Button>
        {canUndo.value && <Button onClick={() => post({ type: 'undo' })}>Undo</Button>}
      </div>
    </Empty>
  );
}

export function ComparePage(): VNode {
  if (!hasRun.value) return <Welcome promise="Here you will see what other strategies would have written." />;
  if (!hasBranches.value) return <NoBranches />;
  return (
    <div class="page">
      <div class="row page-head">
        <TracedModel />
        <span class="spacer" />
        <button class="link" onClick={() => runCommand('compareModels')}>
          Another precision or model…
        </button>
        <ExportButtons
          onExport={(format) => post({ type: 'export', format, runs: compared.value.map(({ id }) => id) })}
        />
      </div>
      <BranchTree />
      <Section
        title="Side by side"
        summary="Marked words differ from the baseline. Grey text lies outside the compared stretch."
      >
        <Cards />
      </Section>
      <Analysis />
    </div>
  );
}
