import type { Token } from '../../src/formats/trace';
import { range } from '../../src/metrics/statistics';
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
  tokens: readonly Token[];
  layers: number;
  rowHeight: number;
  columns: Columns;
  measure: MapMeasure;
}

export function rowHeightOf(layers: number, step: number): number {
  return Math.max(step >= WORDY ? 13 : 4, Math.min(18, Math.floor(260 / layers)));
}

/** The final layer is on top, next to the token that it produced. */
function rowTop({ layers, rowHeight }: MapScene, layer: number): number {
  return HEADER + (layers - layer) * rowHeight;
}

function paintCells(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokens, layers, rowHeight, columns, measure } = scene;
  const gap = columns.step >= 8 ? 1 : 0;
  // Changing the colour costs more than filling, so cells are drawn shade by shade.
  const corners = range(SHADES + 1).map((): number[] => []);
  for (let position = columns.start; position < columns.end; position++) {
    const measured = tokens[position].layers;
    if (!measured) continue;
    measure.row(measured).forEach((value, index) => {
      const shade = Math.round(Math.min(1, Math.max(0, measure.strength(value))) * SHADES);
      if (index < layers) corners[shade].push(columns.x(position), rowTop(scene, index + 1));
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

function paintWords(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokens, layers, rowHeight, columns } = scene;
  const shown = tokens.slice(columns.start, columns.end);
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
    measured?.topIds?.slice(0, layers).forEach(([id], index) => {
      if (id === undefined) return;
      const room = columns.step - (index + 1 === valley && valley < layers ? 13 : 4);
      const word = fitted(withoutSpace(labelOf(id)), room, measure);
      context.fillText(word, left(offset), rowTop(scene, index + 1) + rowHeight / 2);
    });
  });
}

/** A valley below the final layer is a triangle, filled where its top token is another. */
function paintValleys(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { tokens, layers, rowHeight, columns } = scene;
  const half = Math.min(3.5, columns.step / 2, rowHeight / 2);
  context.fillStyle = context.strokeStyle = theme.foreground;
  context.lineWidth = 1;
  for (let position = columns.start; position < columns.end; position++) {
    const { valley, substitution } = tokens[position];
    if (valley === undefined || valley >= layers || (columns.step < 8 && !substitution)) continue;
    const x = columns.x(position) + (columns.step >= WORDY ? columns.step - 6.5 : (columns.step - 1) / 2);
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

/** Without room for the tokens, the header counts positions. */
function paintPositions(context: CanvasRenderingContext2D, theme: Theme, { columns }: MapScene): void {
  const every = [5, 10, 20, 50].find((count) => count * columns.step >= 60) ?? 100;
  context.font = `10px ${theme.font}`;
  context.fillStyle = theme.muted;
  for (let position = columns.start - (columns.start % every); position < columns.end; position += every) {
    context.fillRect(columns.x(position), HEADER - 14, 1, 12);
    context.fillText(String(position), columns.x(position) + 4, HEADER / 2 + 1);
  }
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

export function paintMap(context: CanvasRenderingContext2D, theme: Theme, scene: MapScene): void {
  const { columns } = scene;
  clipped(context, columns, () => {
    paintCells(context, theme, scene);
    (columns.step >= WORDY ? paintWords : paintPositions)(context, theme, scene);
    paintValleys(context, theme, scene);
  });
  paintAxis(context, theme, scene);
}
