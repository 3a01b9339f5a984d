import type { Layers, Span, Token } from '../../src/formats/trace';
import { range } from '../../src/metrics/statistics';
import { absenceOf } from '../../src/panel/unmeasured';
import { expertWeight, type ExpertPlace } from '../../src/trace/routing';
import { fitted, measurer } from '../charts/measure';
import { tintAt, type Theme } from '../charts/theme';
import { labelOf } from '../state/store';
import { clipped, GUTTER, WORDY, type Columns } from './columns';
import type { MapMeasure } from './map-measures';
import { nameOf } from './token-words';

/** The row of tokens above the layers. */
export const HEADER = 22;
const SHADES = 32;

export interface MapScene {
  tokenIn: (column: number) => Token;
  /** For each column, its position in the run. */
  positions: readonly number[];
  /** Whether the layers that a position lacks are on their way. */
  isComing: (position: number) => boolean;
  /** Changes whenever the columns stand for other positions. */
  layout: unknown;
  layers: number;
  rowHeight: number;
  columns: Columns;
  measure: MapMeasure;
  markedExpert?: ExpertPlace;
}

export function rowHeightOf(layers: number, step: number): number {
  return Math.max(step >= WORDY ? 11 : 4, Math.min(18, Math.floor(260 / layers)));
}

/** The final layer is on top, next to the token that it produced. */
function rowTop({ layers, rowHeight }: MapScene, layer: number): number {
  return HEADER + (layers - layer) * rowHeight;
}

function paintCells(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokenIn, layers, rowHeight, columns, measure } = scene;
  const gap = columns.step >= 8 ? 1 : 0;
  // Changing the colour costs more than filling, so cells are drawn shade by shade.
  const corners = range(SHADES + 1).map((): number[] => []);
  for (let column = columns.start; column < columns.end; column++) {
    const measured = tokenIn(column).layers;
    if (!measured) continue;
    measure.row(measured).forEach((value, index) => {
      if (value === undefined) return;
      const shade = Math.round(Math.min(1, Math.max(0, measure.strength(value))) * SHADES);
      if (index < layers) corners[shade].push(columns.x(column), rowTop(scene, index + 1));
    });
  }
  corners.forEach((points, shade) => {
    // The clearest cell keeps a trace of colour, to differ from one that was not measured.
    context.fillStyle = tintAt(theme, Math.max(0.05, shade / SHADES));
    for (let at = 0; at < points.length; at += 2) {
      context.fillRect(points[at], points[at + 1], columns.step - gap, rowHeight - gap);
    }
  });
}

function withoutSpace(label: string): string {
  return label.length > 1 && label.startsWith('␣') ? label.slice(1) : label;
}

function wordsOf(layers: Layers, { words }: MapMeasure): (string | undefined)[] {
  if (words) return words.row(layers).map((word) => word?.toString());
  return (layers.topIds ?? []).map(([id]) => (id === undefined ? id : withoutSpace(labelOf(id))));
}

function paintWords(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokenIn, layers, rowHeight, columns } = scene;
  const shown = range(columns.end - columns.start).map((offset) => tokenIn(columns.start + offset));
  const left = (offset: number): number => columns.x(columns.start + offset) + 2;
  const [headerFont, cellFont] = [`bold 11px ${theme.monospace}`, `10px ${theme.font}`];
  context.fillStyle = theme.foreground;
  context.font = headerFont;
  shown.forEach((token, offset) => {
    context.fillText(fitted(nameOf(token), columns.step - 4, measurer(headerFont)), left(offset), HEADER / 2);
  });
  context.font = cellFont;
  const measure = measurer(cellFont);
  shown.forEach(({ layers: measured, valley }, offset) => {
    if (!measured) return;
    wordsOf(measured, scene.measure)
      .slice(0, layers)
      .forEach((whole, index) => {
        if (whole === undefined) return;
        const room = columns.step - (index + 1 === valley && valley < layers ? 13 : 4);
        const word = fitted(whole, room, measure);
        context.fillText(word, left(offset), rowTop(scene, index + 1) + rowHeight / 2);
      });
  });
}

/** A valley below the final layer is a triangle, filled where its top token is another. */
function paintValleys(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokenIn, layers, rowHeight, columns } = scene;
  const half = Math.min(3.5, columns.step / 2, rowHeight / 2);
  context.fillStyle = context.strokeStyle = theme.foreground;
  context.lineWidth = 1;
  for (let column = columns.start; column < columns.end; column++) {
    const { valley, substitution } = tokenIn(column);
    if (valley === undefined || valley >= layers || (columns.step < 8 && !substitution)) continue;
    const x = columns.x(column) + (columns.step >= WORDY ? columns.step - 6.5 : (columns.step - 1) / 2);
    const y = rowTop(scene, valley) + (rowHeight - 1) / 2;
    context.beginPath();
    context.moveTo(x - half, y - half * 0.8);
    context.lineTo(x + half, y - half * 0.8);
    context.lineTo(x, y + half);
    context.closePath();
    context.stroke();
    if (substitution) context.fill();
  }
}

function paintMarkedExpert(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokenIn, rowHeight, columns, markedExpert } = scene;
  if (!markedExpert) return;
  const top = rowTop(scene, markedExpert.block + 1);
  context.strokeStyle = theme.foreground;
  context.lineWidth = 2;
  for (let column = columns.start; column < columns.end; column++) {
    if (expertWeight(tokenIn(column), markedExpert) !== undefined)
      context.strokeRect(columns.x(column), top - 1, columns.step - 1, rowHeight + 1);
  }
}

/** Without room for the tokens, the header counts positions. */
function paintPositions(
  context: CanvasRenderingContext2D,
  theme: Theme,
  { columns, positions }: MapScene,
): void {
  const every = [5, 10, 20, 50].find((count) => count * columns.step >= 60) ?? 100;
  context.font = `10px ${theme.font}`;
  context.fillStyle = theme.muted;
  for (let column = columns.start - (columns.start % every); column < columns.end; column += every) {
    context.fillRect(columns.x(column), HEADER - 14, 1, 12);
    context.fillText(String(positions[column]), columns.x(column) + 4, HEADER / 2 + 1);
  }
}

function paintTurnStarts(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokenIn, columns } = scene;
  context.fillStyle = theme.foreground;
  for (let column = Math.max(1, columns.start); column < columns.end; column++) {
    if (tokenIn(column).turn !== tokenIn(column - 1).turn)
      context.fillRect(columns.x(column) - 1, 2, 1, rowTop(scene, 0) - 2);
  }
}

/** Says along each blank column why it is blank. */
function paintBlanks(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokenIn, positions, columns, isComing } = scene;
  context.save();
  context.font = `10px ${theme.font}`;
  context.fillStyle = theme.muted;
  context.textAlign = 'right';
  context.rotate(-Math.PI / 2);
  for (let column = columns.start; column < columns.end; column++) {
    if (tokenIn(column).layers) continue;
    const reason = positions[column] === 0 ? 'first token' : absenceOf(isComing(positions[column]));
    context.fillText(reason, -HEADER - 6, columns.x(column) + columns.step / 2);
  }
  context.restore();
}

function paintAxis(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { layers, rowHeight, columns } = scene;
  context.font = `10px ${theme.font}`;
  context.fillStyle = theme.muted;
  context.textAlign = 'right';
  context.fillText(columns.step >= WORDY ? 'Token' : 'Position', GUTTER - 5, HEADER / 2);
  for (let layer = layers; layer >= 1; layer -= Math.ceil(12 / rowHeight)) {
    context.fillText(String(layer), GUTTER - 5, rowTop(scene, layer) + rowHeight / 2);
  }
  context.translate(10, HEADER + (layers * rowHeight) / 2);
  context.rotate(-Math.PI / 2);
  context.textAlign = 'center';
  context.fillText('Layer', 0, 0);
}

function paintColumns(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { step } = scene.columns;
  paintCells(context, theme, scene);
  (step >= WORDY ? paintWords : paintPositions)(context, theme, scene);
  paintValleys(context, theme, scene);
  paintMarkedExpert(context, theme, scene);
  paintTurnStarts(context, theme, scene);
  if (step >= 12) paintBlanks(context, theme, scene);
}

/** A column's marks reach this many pixels into its neighbours. */
const OVERHANG = 2;

/** Paints the columns from `start` to `end` afresh, with what their neighbours put on them. */
function repaint(
  context: CanvasRenderingContext2D,
  theme: Theme,
  scene: MapScene,
  { start, end }: Span,
): void {
  const { columns } = scene;
  const ratio = context.getTransform().a;
  // On whole pixels of the screen, or the edges would show as seams.
  const left =
    Math.floor(ratio * (start === columns.start ? GUTTER : Math.max(GUTTER, columns.x(start) - OVERHANG))) /
    ratio;
  const right = Math.ceil(ratio * (end === columns.end ? columns.width : columns.x(end) + OVERHANG)) / ratio;
  const around = { start: Math.max(0, start - 2), end: Math.min(scene.positions.length, end + 2) };
  context.save();
  context.beginPath();
  context.rect(left, 0, right - left, context.canvas.height);
  context.clip();
  context.clearRect(left, 0, right - left, context.canvas.height);
  paintColumns(context, theme, { ...scene, columns: { ...columns, ...around } });
  context.restore();
}

/** Moves what is right of the gutter. */
function shift(context: CanvasRenderingContext2D, columns: Columns, pixels: number): void {
  clipped(context, columns, () => {
    context.resetTransform();
    context.globalCompositeOperation = 'copy';
    context.drawImage(context.canvas, pixels, 0);
  });
}

/** Paints one canvas again and again, and each time only the columns that are new, changed or newly in sight. */
export function mapPainter(): (context: CanvasRenderingContext2D, theme: Theme, scene: MapScene) => void {
  let last: { look: unknown[]; columns: Columns; contents: Map<number, unknown> } | undefined;
  return (context, theme, scene) => {
    const { tokenIn, isComing, columns, layers, measure, markedExpert } = scene;
    const { width, height } = context.canvas;
    const ratio = context.getTransform().a;
    const look = [
      theme,
      width,
      height,
      ratio,
      columns.step,
      layers,
      measure,
      markedExpert,
      isComing,
      scene.layout,
    ];
    const moved = last ? (columns.x(0) - last.columns.x(0)) * ratio : 0;
    const canShift = moved === 0 || (Number.isInteger(moved) && Number.isInteger(GUTTER * ratio));
    const before = canShift && last?.look.every((part, index) => part === look[index]) ? last : undefined;
    if (!before) {
      context.clearRect(0, 0, width, height);
      context.save();
      paintAxis(context, theme, scene);
      context.restore();
    } else if (moved !== 0) shift(context, columns, moved);

    const contents = new Map<number, unknown>();
    const stale: Span[] = [];
    for (let column = columns.start; column < columns.end; column++) {
      contents.set(column, tokenIn(column));
      // A column at an edge was cut off there.
      const wasCut = moved !== 0 && (column === before?.columns.start || column + 1 === before?.columns.end);
      const isAtEdge = moved !== 0 && (column === columns.start || column + 1 === columns.end);
      if (before?.contents.get(column) === tokenIn(column) && !wasCut && !isAtEdge) continue;
      if (stale.at(-1)?.end === column) stale.at(-1)!.end++;
      else stale.push({ start: column, end: column + 1 });
    }
    for (const span of stale) repaint(context, theme, scene, span);
    last = { look, columns, contents };
  };
}
