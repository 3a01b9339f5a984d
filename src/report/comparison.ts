import { precisionLabel } from '../common/precision';
import type { ModelInfo, Trace } from '../formats/trace';
import { COMPARISON_FIGURES, comparisonTable } from '../metrics/comparison';
import { headingOf } from '../metrics/glossary';
import { modelOf, runLabel } from '../trace/runs';
import { comparisonHtml } from './comparison-html';
import { comparisonMarkdown } from './comparison-markdown';
import { comparedRuns, outlineOf } from './comparison-outline';
import { csvTable } from './tables';

export const EXPORT_FORMATS = {
  markdown: { label: 'Markdown', extension: 'md' },
  csv: { label: 'CSV', extension: 'csv' },
  html: { label: 'HTML', extension: 'html' },
} as const;

export type ExportFormat = keyof typeof EXPORT_FORMATS;

/** A whole file's text. The first run is the baseline that the others are set against. */
export function exportComparison(trace: Trace, runIds: readonly string[], format: ExportFormat): string {
  if (format === 'csv') return comparisonCsv(trace, runIds);
  const outline = outlineOf(trace, runIds);
  return format === 'html' ? comparisonHtml(outline) : comparisonMarkdown(outline);
}

/** Figures are unrounded, and shares are fractions. */
function comparisonCsv(trace: Trace, runIds: readonly string[]): string {
  const runs = comparedRuns(trace, runIds);
  return csvTable([
    [
      ...['Run', 'Name', 'Model', 'Revision', 'Precision', 'Strategy', 'Seed', 'Sample', 'Start', 'End'],
      ...COMPARISON_FIGURES.map(headingOf),
      'Text',
    ],
    ...comparisonTable(trace, runs).map(({ run, stretch, text, figures }) => [
      ...[run.id, runLabel(run), ...modelCells(modelOf(trace, run)), run.strategy, run.seed, run.sample],
      ...[stretch.start, stretch.end],
      ...COMPARISON_FIGURES.map((name) => figures[name]),
      text,
    ]),
  ]);
}

function modelCells(model: ModelInfo): string[] {
  return [model.id, model.revision, precisionLabel(model)];
}
