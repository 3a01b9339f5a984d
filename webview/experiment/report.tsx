import { signal } from '@preact/signals';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Results } from '../../src/formats/results';
import type { ReportState } from '../../src/panel/report-protocol';
import { chartsOf, sweepCharts, type ReportChart } from '../../src/report/experiment/charts';
import {
  metricFacts,
  settingFacts,
  subtitleOf,
  warningsOf,
  type Fact,
} from '../../src/report/experiment/facts';
import { tablesOf } from '../../src/report/experiment/tables';
import { visibleLine } from '../../src/report/visible';
import { Figure } from '../charts/figure';
import { ExportButtons } from '../controls/export-buttons';
import { Empty, Notice, Section } from '../controls/layout';
import { tabId, Tabs } from '../controls/tabs';
import { post } from '../state/host';
import { Samples } from './samples';
import { ScoreTable } from './score-table';

const TABS = [
  { value: 'scores', label: 'Scores' },
  { value: 'charts', label: 'Charts' },
  { value: 'samples', label: 'Samples' },
  { value: 'settings', label: 'Settings' },
] as const;

type Tab = (typeof TABS)[number]['value'];
type Props = { results: Results };

const PAGES: Record<Tab, (props: Props) => VNode> = {
  scores: Scores,
  charts: Charts,
  samples: Samples,
  settings: Settings,
};
const CHART_HEIGHT = 300;

const state = signal<ReportState | undefined>(undefined);
const tab = signal<Tab>('scores');

export function receiveReport(messages: ReportState[]): void {
  state.value = messages.at(-1);
}

/** An experiment's results. */
export function Report(): VNode | null {
  if (!state.value) return null;
  if (state.value.type === 'fault') {
    return (
      <Empty title="These results could not be opened">
        <p role="alert">{visibleLine(state.value.message)}</p>
      </Empty>
    );
  }
  const { results } = state.value;
  const Page = PAGES[tab.value];
  return (
    <>
      <header>
        <div class="report-head">
          <div>
            <h1>{visibleLine(results.title)}</h1>
            <p class="hint">{subtitleOf(results)}</p>
          </div>
          <ExportButtons onExport={(format) => post({ type: 'exportReport', format })} />
        </div>
        <div class="tab-row">
          <Tabs label="Views" tabs={TABS} selected={tab.value} onSelect={(value) => (tab.value = value)} />
        </div>
      </header>
      <main>
        <div class="tab-panel" role="tabpanel" aria-labelledby={tabId(tab.value)} data-page={tab.value}>
          <div key={tab.value} class="page report" tabIndex={0}>
            <Page results={results} />
          </div>
        </div>
      </main>
    </>
  );
}

function Scores({ results }: Props): VNode {
  return (
    <>
      <div class="page-head">
        {results.description && <p>{visibleLine(results.description)}</p>}
        {warningsOf(results).map((warning) => (
          <Notice key={warning}>{warning}</Notice>
        ))}
      </div>
      {tablesOf(results).map((table) => (
        <ScoreTable key={table.key} table={table} />
      ))}
      <Facts title="Metrics" facts={metricFacts(results)} />
    </>
  );
}

function Charts({ results }: Props): VNode {
  const sections = useMemo(() => {
    const sweeps = results.sweeps.map((sweep): [string, ReportChart[]] => [
      `Sweep of ${visibleLine(sweep.template)}`,
      sweepCharts(results, sweep),
    ]);
    return [['All strategies', chartsOf(results)] as const, ...sweeps].filter(
      ([, charts]) => charts.length > 0,
    );
  }, [results]);
  if (sections.length === 0) {
    return (
      <Empty title="Nothing to chart">
        <p>Add a sweep, or one of these metrics: mauve, pass@K, maj@K, ece, or diversity with coherence.</p>
      </Empty>
    );
  }
  return (
    <>
      {sections.map(([title, charts], index) => (
        <Section key={index} title={title}>
          <div class="figures">
            {charts.map((chart) => (
              <Figure key={chart.title} {...chart} height={CHART_HEIGHT} />
            ))}
          </div>
        </Section>
      ))}
    </>
  );
}

function Settings({ results }: Props): VNode {
  return <Facts title="How it was run" facts={settingFacts(results)} />;
}

function Facts({ title, facts }: { title: string; facts: Fact[] }): VNode {
  return (
    <Section title={title}>
      <dl class="report-facts">{facts.flatMap(([label, text]) => [<dt>{label}</dt>, <dd>{text}</dd>])}</dl>
    </Section>
  );
}
