import { formatFigure, GLOSSARY } from '../../metrics/glossary';
import type { BranchOutline, Outline } from '../../report/comparison-outline';
import { piecesAsText } from '../../report/comparison-pieces';
import { PARTING_LAYER } from '../../report/top-tokens';
import { visible, visibleLine } from '../../report/visible';
import { caption, facts, table } from './layout';
import { bold, dim, tint } from './style';

const CHANGED_TINT = 2;
const CHANGES_SHOWN = 40;
const COVERAGE =
  'leave out the chat template. If there are replies, they cover only those and what was re-decoded';

/** Each branch's text, with what differs from the baseline tinted. */
export function comparedTexts({ branches }: Outline): string {
  const styles = {
    context: dim,
    role: dim,
    same: String,
    changed: (text: string) => tint(text, CHANGED_TINT),
  };
  return branches
    .map((branch) => {
      const { title, details, pieces } = branch;
      const text = piecesAsText(pieces, ({ kind, text }) => styles[kind](visible(text)));
      return `${bold(visibleLine(title))} ${dim(visibleLine(details))}\n${text}\n\n${changedTopTokens(branch)}`;
    })
    .join('');
}

/** The tokens whose top token a re-reading changed, and how many do so from each layer. */
export function changedTopTokens({ topTokens }: BranchOutline): string {
  if (!topTokens?.changes.length) return '';
  const { changes, layers } = topTokens;
  const hidden = changes.length - 1 - CHANGES_SHOWN;
  return [
    table(changes.slice(0, CHANGES_SHOWN + 1)) +
      (hidden > 0
        ? `${dim(`… and ${hidden} more. decode-lens compare --json lists them all, as do its exports.`)}\n`
        : ''),
    ...(layers.length > 0 ? [caption(PARTING_LAYER) + table(layers)] : []),
    '',
  ].join('\n');
}

/** A column for each branch, then how each leaves the baseline. */
export function comparedFigures({ model, figures, branches }: Outline): string {
  const rows = figures.map((name) => [
    GLOSSARY[name].label,
    ...branches.map((branch) => formatFigure(name, branch.figures[name])),
    GLOSSARY[name].unit,
  ]);
  const findings = branches.flatMap(({ run, findings }) =>
    findings.map((finding, index) => [index === 0 ? visibleLine(run.id) : '', visibleLine(finding)] as const),
  );
  const head = ['', ...branches.map(({ run }) => visibleLine(run.id)), ''];
  const leavesOut = branches.some(({ stretch, positions }) => positions.length < stretch.end - stretch.start);
  const coverage = leavesOut ? COVERAGE : '';
  return `${table([head, ...rows])}\n${facts([...findings, ['Figures', coverage], ['Model', visibleLine(model)]])}`;
}
