import type { Results } from '../../formats/results';
import { range } from '../../metrics/statistics';
import { html, htmlTable, type Content, type Markup } from '../html';
import { lineChart } from '../line-chart';
import { page } from '../page';
import { chartsOf, sweepCharts, type ReportChart } from './charts';
import { metricFacts, settingFacts, subtitleOf, warningsOf, type Fact } from './facts';
import { goldOf, samplesOf, turnsOfRow } from './samples';
import { tablesOf, type ReportCell, type ReportTable } from './tables';

/** Enough to judge the texts by, in a page that is still small enough to send. */
const SHOWN = { rows: 20, samples: 4 };

export function resultsHtml(results: Results): string {
  const { title, description, sweeps } = results;
  const [scores, ...others] = tablesOf(results);
  return page(
    title,
    html`<p class="faint">${subtitleOf(results)}</p>
      ${description !== undefined && html`<p>${description}</p>`}
      ${warningsOf(results).map((warning) => html`<p class="warning">${warning}</p>`)}
      ${scores ? tableSection(scores) : false} ${chartSection('Charts', chartsOf(results))}
      ${others.map(tableSection)}
      ${sweeps.map((sweep) => chartSection(`Sweep of ${sweep.template}`, sweepCharts(results, sweep)))}
      ${sampleSection(results)} ${factSection('Metrics', metricFacts(results))}
      ${factSection('Settings', settingFacts(results))}`,
  );
}

function tableSection({ title, summary, columns, rows }: ReportTable): Markup {
  const head = columns.map(
    ({ heading, explanation }) => html`<span title="${explanation}">${heading}</span>`,
  );
  const table = htmlTable([
    ['Strategy', ...head],
    ...rows.map(({ label, cells }) => [label, ...cells.map(cellOf)]),
  ]);
  return html`<h2>${title}</h2>
    <p class="faint">${summary}</p>
    <div class="card">${table}</div>`;
}

function cellOf({ text, interval, clear, note = '' }: ReportCell): Markup {
  const value = clear ? html`<strong>${text}</strong>` : html`<span title="${note}">${text}</span>`;
  return html`${value}${!!interval && html`<small>${interval}</small>`}`;
}

function chartSection(heading: string, charts: readonly ReportChart[]): Content {
  const ends = ({ min, max }: ReportChart['plot']['x']): number[] =>
    [min, max].filter((end) => end !== undefined);
  const draw = ({ title, summary, plot: { x, y, series } }: ReportChart): Content =>
    lineChart({ title, summary, x: x.title, y: y.title, series, span: { x: ends(x), y: ends(y) } });
  return (
    charts.length > 0 &&
    html`<h2>${heading}</h2>
      <div class="cards charts">${charts.map(draw)}</div>`
  );
}

function sampleSection(results: Results): Markup {
  const shown = Math.min(SHOWN.rows, results.rows.length);
  return html`<h2>Samples</h2>
    <p class="faint">
      The first ${shown} of ${results.rows.length} prompts. Open the results file in VS Code to see every
      sample, and to open one in the lens.
    </p>
    ${range(shown).map((row) => rowDetails(results, row))}`;
}

function rowDetails(results: Results, row: number): Markup {
  const turns = turnsOfRow(results, row);
  const heading = turns?.findLast(([role]) => role === 'user')?.[1] ?? results.rows[row].prompt;
  const answer = goldOf(results, row);
  const groups = samplesOf(results, row).map(
    ({ label, samples }) =>
      html`<section>
        <h3>${label}</h3>
        ${samples.slice(0, SHOWN.samples).map(
          ({ sample, details }) =>
            html`${details !== '' && html`<small>${details}</small>`}
              <p class="text">${sample.text}</p>`,
        )}
      </section>`,
  );
  return html`<details class="card" ${row === 0 && 'open'}>
    <summary>${row + 1}. ${heading}</summary>
    ${(turns ?? []).map(
      ([role, text]) =>
        html`<small>${role}</small>
          <p class="text">${text}</p>`,
    )}
    ${answer !== undefined && html`<p class="faint">Gold answer: ${answer}</p>`}
    <div class="samples">${groups}</div>
  </details>`;
}

function factSection(heading: string, facts: readonly Fact[]): Markup {
  const terms = facts.map(
    ([label, text]) =>
      html`<dt>${label}</dt>
        <dd>${text}</dd>`,
  );
  return html`<h2>${heading}</h2>
    <dl>${terms}</dl>`;
}
