// Where the cells of a map of blocks lie, and how they are painted.
import { fitted, measurer } from './measure';
import { withAlpha, type Theme } from './theme';

export interface MapCell {
  column: number;
  /** How many columns it covers. Default: 1. */
  columns?: number;
  colour: string;
  /** Its name and its exact value. */
  words: string;
}

export interface MapColumn {
  label: string;
  /** Stands apart from the column before it. */
  isApart?: boolean;
  isStressed?: boolean;
}

export interface CellGrid {
  /** By block, from 0. The last is drawn at the top, as in the Lens's heat map. */
  rows: MapCell[][];
  columns: MapColumn[];
  columnTitle: string;
  /** Labels that do not fit are turned if they are tokens. Otherwise every other one is left out. */
  hasTokenLabels?: boolean;
}

export type CellIndex = [row: number, index: number];

export interface CellLayout {
  width: number;
  height: number;
  boxOf: (cell: CellIndex) => { left: number; top: number; width: number; height: number };
  cellAt: (x: number, y: number) => CellIndex | undefined;
  paint: (context: CanvasRenderingContext2D, theme: Theme) => void;
}

// In pixels.
const [LEFT, GAP, RIGHT, TITLE] = [34, 8, 8, 16];
const [NARROWEST, WIDEST, LONG_LABEL] = [13, 84, 90];
const ROWS_HEIGHT = 380;

function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, Math.floor(value)));
}

/** The map is as wide as `room`, unless its cells would then be too wide or too narrow. */
export function layOutCells(grid: CellGrid, room: number, { monospace }: Theme): CellLayout {
  const { rows, columns, columnTitle, hasTokenLabels } = grid;
  const gapsBefore = (column: number): number =>
    columns.slice(0, column + 1).filter((it) => it.isApart).length;
  const step = clamp((room - LEFT - RIGHT - GAP * gapsBefore(Infinity)) / columns.length, NARROWEST, WIDEST);
  const lefts = columns.map((_, column) => LEFT + column * step + GAP * gapsBefore(column));
  const rowHeight = clamp(ROWS_HEIGHT / rows.length, 12, 20);
  const measure = measurer(`bold 10px ${monospace}`);
  const longest = columns.reduce((most, { label }) => Math.max(most, measure(label)), 0);
  const isTurned = hasTokenLabels && longest > step - 4;
  const top = TITLE + (isTurned ? Math.ceil(Math.min(LONG_LABEL, longest)) + 8 : 14);
  const [width, height] = [lefts.at(-1)! + step + RIGHT, top + rows.length * rowHeight + 2];

  const boxOf: CellLayout['boxOf'] = ([row, index]) => {
    const { column, columns: covered = 1 } = rows[row][index];
    const y = top + (rows.length - 1 - row) * rowHeight;
    return { left: lefts[column], top: y, width: covered * step - 1, height: rowHeight - 1 };
  };

  const cellAt: CellLayout['cellAt'] = (x, y) => {
    const row = rows.length - 1 - Math.floor((y - top) / rowHeight);
    const index = rows[row]?.findLastIndex(({ column }) => lefts[column] <= x) ?? -1;
    return index < 0 ? undefined : [row, index];
  };

  const paintColumnLabel = (context: CanvasRenderingContext2D, theme: Theme, column: number): void => {
    const { label, isApart, isStressed } = columns[column];
    context.save();
    context.translate(lefts[column] + step / 2, top - 4);
    if (isStressed) context.fillStyle = theme.foreground;
    if (hasTokenLabels) context.font = `${isStressed ? 'bold ' : ''}10px ${monospace}`;
    if (isTurned) {
      context.rotate(-Math.PI / 2);
      context.textAlign = 'left';
      context.fillText(fitted(label, LONG_LABEL, measure), 0, 0);
    } else if (hasTokenLabels || step >= 18 || isApart || column % 2 === 0) context.fillText(label, 0, -3);
    context.restore();
  };

  const paint: CellLayout['paint'] = (context, theme) => {
    // A faint ground shows the cells whose value is near 0.
    const ground = withAlpha(theme.foreground, 0.06);
    Object.assign(context, { font: `10px ${theme.font}`, textAlign: 'center' });
    rows.forEach((cells, row) => {
      cells.forEach(({ colour }, index) => {
        const box = boxOf([row, index]);
        for (context.fillStyle of [ground, colour])
          context.fillRect(box.left, box.top, box.width, box.height);
      });
      context.fillStyle = theme.muted;
      context.fillText(String(row), LEFT - 11, boxOf([row, 0]).top + rowHeight / 2);
    });
    columns.forEach((_, column) => paintColumnLabel(context, theme, column));
    context.font = `11px ${theme.font}`;
    context.textAlign = 'left';
    context.fillText(columnTitle, LEFT, TITLE / 2);
    context.textAlign = 'center';
    context.rotate(-Math.PI / 2);
    context.fillText('Block', -(top + height) / 2, 6);
  };

  return { width, height, boxOf, cellAt, paint };
}
