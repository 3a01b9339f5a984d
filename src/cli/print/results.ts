import type { ScoreOutcome } from '../../engine/protocol';
import type { Results } from '../../formats/results';
import { evaluatorFacts, sizeWarnings, subtitleOf, warningsOf } from '../../report/experiment/facts';
import { intervalText, scoreText } from '../../report/experiment/figures';
import { tablesOf, type ReportTable } from '../../report/experiment/tables';
import { visibleLine } from '../../report/visible';
import { facts, lines, table } from './layout';
import { bold, dim } from './style';

/** Where a terminal does not say. */
const WIDTH = 120;

export function resultsSummary(results: Results): string {
  const scores = tablesOf(results).filter(({ key }) => key === 'scores');
  const blocks = [
    `${bold(visibleLine(results.title))}\n${dim(subtitleOf(results))}\n`,
    ...scores.flatMap(fitted),
    lines(warningsOf(results)),
  ];
  return blocks.filter(Boolean).join('\n') + '\n';
}

export function scoresSummary({ texts, metrics, scores, evaluators, notes }: ScoreOutcome): string {
  const rows = metrics.map((metric) => {
    const score = scores[metric.name];
    return [metric.name, scoreText(score, metric), intervalText(score.interval, metric), score.note ?? ''];
  });
  const about = [['Texts', String(texts)], ...evaluatorFacts(evaluators)].map(
    ([label, text]) => [label, visibleLine(text)] as const,
  );
  return `${table([['Metric', 'Value', '95% interval', ''], ...rows])}\n${facts(about)}${lines([...notes, ...sizeWarnings(Object.entries(scores))])}`;
}

/** As many tables as it takes for none to wrap. */
function fitted({ columns, rows }: ReportTable): string[] {
  const widest = (texts: string[]): number => texts.reduce((most, { length }) => Math.max(most, length), 0);
  const labels = ['Strategy', ...rows.map(({ label }) => visibleLine(label))];
  const room = (process.stdout.columns || WIDTH) - widest(labels);
  const pages: string[][][] = [];
  let used = Infinity;
  for (const [at, { heading }] of columns.entries()) {
    const cells = rows.map((row) => row.cells[at]);
    const width = widest(cells.map(({ text }) => text));
    const column = [
      visibleLine(heading),
      ...cells.map(({ text, interval }) => `${text.padStart(width)} ${interval}`.trimEnd()),
    ];
    used += widest(column) + 2;
    if (used > room) {
      pages.push([labels]);
      used = widest(column) + 2;
    }
    pages.at(-1)!.push(column);
  }
  return pages.map((page) => table(labels.map((_, line) => page.map((column) => column[line]))));
}
