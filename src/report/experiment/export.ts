import { precisionLabel } from '../../common/precision';
import type { Against, Results } from '../../formats/results';
import type { Difference, Score } from '../../formats/score';
import type { ExportFormat } from '../comparison';
import { describeEdit } from '../../trace/edits';
import { csvTable, type TableCell } from '../tables';
import { HUMAN } from './groups';
import { resultsHtml } from './html';
import { resultsMarkdown } from './markdown';

const DIFFERENCES: Record<Against, string> = {
  human: 'minus_human',
  baseline: 'minus_baseline',
  firstModel: 'minus_first_model',
};

/** A whole file's text. */
export function exportResults(results: Results, format: ExportFormat): string {
  return { html: resultsHtml, markdown: resultsMarkdown, csv: resultsCsv }[format](results);
}

/** One line for each model, strategy and metric. Figures are unrounded, and shares are fractions. */
function resultsCsv({ groups, models, metrics }: Results): string {
  const ends = (figure?: Score | Difference): TableCell[] => [
    figure?.value ?? null,
    ...(figure?.interval ?? [null, null]),
  ];
  const isEdited = models.some(({ edits }) => edits);
  const head = [
    ...[
      'model',
      'revision',
      'precision',
      'strategy',
      'metric',
      'value',
      'low',
      'high',
      'deviation',
      'rows',
      'too_small',
    ],
    ...Object.values(DIFFERENCES).flatMap((name) => [name, `${name}_low`, `${name}_high`]),
    'note',
    ...(isEdited ? ['edits'] : []),
  ];
  const lines = groups.flatMap(({ model, strategy, scores, differences }) =>
    metrics.map(({ name }) => {
      const { id, revision, edits = [] } = models[model];
      const score = scores[name] as Score | undefined;
      return [
        ...[id, revision, precisionLabel(models[model]), strategy ?? HUMAN, name, ...ends(score)],
        ...[score?.deviation ?? null, score?.rows ?? 0, score?.tooSmall ? 1 : 0],
        ...(Object.keys(DIFFERENCES) as Against[]).flatMap((against) => ends(differences[against]?.[name])),
        score?.note ?? null,
        ...(isEdited ? [edits.map(describeEdit).join('; ')] : []),
      ];
    }),
  );
  return csvTable([head, ...lines]);
}
