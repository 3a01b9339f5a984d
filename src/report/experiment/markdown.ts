import type { Results } from '../../formats/results';
import { escapeMarkdown } from '../escape';
import { markdownTable } from '../tables';
import { metricFacts, settingFacts, subtitleOf, warningsOf, type Fact } from './facts';
import { tablesOf, type ReportCell, type ReportTable } from './tables';

export function resultsMarkdown(results: Results): string {
  const { title, description } = results;
  const blocks = [
    `# ${escapeMarkdown(title)}`,
    ...[subtitleOf(results), ...(description ? [description] : [])].map(escapeMarkdown),
    ...warningsOf(results).map((warning) => `> ${escapeMarkdown(warning)}`),
    ...tablesOf(results).flatMap(tableBlocks),
    ...factBlocks('Metrics', metricFacts(results)),
    ...factBlocks('Settings', settingFacts(results)),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function tableBlocks({ title, summary, columns, rows }: ReportTable): string[] {
  return [
    `## ${escapeMarkdown(title)}`,
    summary,
    markdownTable([
      ['Strategy', ...columns.map(({ heading }) => escapeMarkdown(heading))],
      ...rows.map(({ label, cells }) => [escapeMarkdown(label), ...cells.map(cellOf)]),
    ]),
  ];
}

/** Figures are ours, and left readable in the source. Only their star means something to Markdown. */
function cellOf({ text, interval }: ReportCell): string {
  return `${text.replace('*', '\\*')} ${interval ?? ''}`.trimEnd();
}

function factBlocks(heading: string, facts: readonly Fact[]): string[] {
  const items = facts.map(([label, text]) => `- **${escapeMarkdown(label)}:** ${escapeMarkdown(text)}`);
  return [`## ${heading}`, items.join('\n')];
}
