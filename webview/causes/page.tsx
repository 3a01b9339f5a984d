import type { FunctionComponent, VNode } from 'preact';
import type { CausesView } from '../../src/panel/causes';
import { tabId, Tabs } from '../controls/tabs';
import { EditsOfRun, RunList, TracedModel } from '../run-picker';
import { causesView } from '../state/causes';
import { hasRun, moveFocus } from '../state/focus';
import { Welcome } from '../welcome';
import { ChangeView } from './change/view';
import { ForksView } from './forks/view';
import { PartsView } from './parts/view';
import { CAUSES_VIEWS } from './view-names';
import { WordsView } from './words/view';

const VIEWS: Record<CausesView, FunctionComponent> = {
  parts: PartsView,
  words: WordsView,
  forks: ForksView,
  change: ChangeView,
};

export function CausesPage(): VNode {
  if (!hasRun.value)
    return <Welcome promise="Here you will see what caused a token, and what happens without it." />;
  const View = VIEWS[causesView.value];
  return (
    <div class="causes">
      <div class="row page-head">
        <Tabs
          label="Questions"
          tabs={CAUSES_VIEWS}
          selected={causesView.value}
          onSelect={(causes) => moveFocus({ causes })}
        />
        <RunList />
        <TracedModel />
        <EditsOfRun />
      </div>
      <div
        class="causes-view"
        role="tabpanel"
        aria-labelledby={tabId(causesView.value)}
        data-view={causesView.value}
      >
        <View />
      </div>
    </div>
  );
}
