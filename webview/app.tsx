import type { ComponentChildren, VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { messageOf } from '../src/common/errors';
import type { Tab } from '../src/panel/protocol';
import { PromptBox } from './chat/prompt-box';
import { Empty } from './controls/layout';
import { tabId, Tabs } from './controls/tabs';
import { Button } from './controls/toolkit';
import { PAGES } from './pages';
import { hasRun, moveFocus, tab } from './state/focus';
import { connected, steady } from './state/store';
import { Status } from './status';
import { Builder } from './strategy/builder';
import { Toolbar } from './toolbar';

const tabs = steady(() =>
  Object.entries(PAGES)
    .filter(([name, { hasContent }]) => name === tab.value || (hasContent?.() ?? true))
    .map(([value, { label }]) => ({ value: value as Tab, label })),
);

/** A page that cannot be drawn must not take the toolbar, and so Save Trace, down with it. */
function Contained({ children }: { children: ComponentChildren }): VNode {
  const [error, retry] = useErrorBoundary((thrown) => console.error(thrown)) as [unknown, () => void];
  if (!error) return <>{children}</>;
  return (
    <Empty title="This page could not be drawn">
      <p role="alert">{messageOf(error)}</p>
      <p>The trace is unchanged, and can still be saved.</p>
      <Button onClick={retry}>Try again</Button>
    </Empty>
  );
}

export function PanelApp(): VNode | null {
  if (!connected.value) return null;
  const { Page } = PAGES[tab.value];
  return (
    <>
      <header>
        <h1 class="unseen">Decode Lens</h1>
        <Toolbar />
        <div class="tab-row">
          <Tabs label="Views" tabs={tabs.value} selected={tab.value} onSelect={(tab) => moveFocus({ tab })} />
          <Status />
        </div>
      </header>
      <main>
        <div class="tab-panel" role="tabpanel" aria-labelledby={tabId(tab.value)} data-page={tab.value}>
          <Contained key={tab.value}>
            <Page />
          </Contained>
        </div>
        {(tab.value === 'lens' || !hasRun.value) && <PromptBox />}
      </main>
      <Builder />
    </>
  );
}
