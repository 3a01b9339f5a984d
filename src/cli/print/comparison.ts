import { formatFigure, GLOSSARY } from '../../metrics/glossary';
import type { Outline } from '../../report/comparison-outline';
import { piecesAsText } from '../../report/comparison-pieces';
import { visible, visibleLine } from '../../report/visible';
import { facts, table } from './layout';
import { bold, dim, tint } from './style';

const CHANGED_TINT = 2;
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
    .map(({ title, details, pieces }) => {
      const text = piecesAsText(pieces, ({ kind, text }) => styles[kind](visible(text)));
      return `${bold(visibleLine(title))} ${dim(visibleLine(details))}\n${text}\n\n`;
    })
    .join('');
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
