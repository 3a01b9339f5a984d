import type { Token } from '../../src/formats/trace';
import { formatSignal, type Track } from '../../src/panel/tracks';
import { visibleLine } from '../../src/report/visible';
import { fitted, measurer } from '../charts/measure';
import { withAlpha, type Theme } from '../charts/theme';
import { clipped, GUTTER, WORDY, type Columns } from './columns';

const CAPTION = 18;
export const BARS = 22;
export const TRACK_HEIGHT = CAPTION + BARS;

export function captionOf({ label, unit }: Track): string {
  return visibleLine(unit ? `${label} (${unit})` : label);
}

function paintTrack(
  context: CanvasRenderingContext2D,
  theme: Theme,
  track: Track,
  columns: Columns,
  inSight: readonly Token[],
): void {
  const numeric = track.low <= track.high;
  const [low, high] = numeric ? [Math.min(0, track.low), Math.max(0, track.high)] : [0, 1];
  const y = (value: number): number => TRACK_HEIGHT - (BARS * (value - low)) / (high - low || 1);
  const font = `10px ${theme.font}`;
  const captionFont = `600 11px ${theme.font}`;

  context.font = captionFont;
  context.fillStyle = theme.foreground;
  context.fillText(captionOf(track), GUTTER + 2, CAPTION / 2 + 2);
  const summaryLeft = GUTTER + measurer(captionFont)(captionOf(track)) + 10;
  context.font = font;
  context.fillStyle = theme.muted;
  const summary = fitted(visibleLine(track.summary), columns.width - summaryLeft, measurer(font));
  context.fillText(summary, summaryLeft, CAPTION / 2 + 2);
  if (numeric) {
    context.textAlign = 'right';
    context.fillText(formatSignal(high), GUTTER - 5, CAPTION + 4);
    context.fillText(formatSignal(low), GUTTER - 5, TRACK_HEIGHT - 4);
    context.textAlign = 'left';
  }

  clipped(context, columns, () => {
    context.fillStyle = withAlpha(theme.foreground, 0.05);
    context.fillRect(GUTTER, CAPTION, columns.width, BARS);
    const values = inSight.map(track.valueAt);
    context.fillStyle = withAlpha(theme.series[0], columns.step >= WORDY ? 0.4 : 0.8);
    values.forEach((value, offset) => {
      if (value === undefined || typeof value === 'string') return;
      const width = columns.step - (columns.step >= 8 ? 1 : 0);
      context.fillRect(columns.x(columns.start + offset), y(0), width, y(Number(value)) - y(0));
    });
    context.fillStyle = theme.foreground;
    values.forEach((value, offset) => {
      if (value === undefined || columns.step < WORDY) return;
      const text = fitted(visibleLine(formatSignal(value)), columns.step - 4, measurer(font));
      context.fillText(text, columns.x(columns.start + offset) + 3, CAPTION + BARS / 2 + 1);
    });
  });
}

export function paintTracks(
  context: CanvasRenderingContext2D,
  theme: Theme,
  tracks: readonly Track[],
  columns: Columns,
  inSight: readonly Token[],
): void {
  for (const track of tracks) {
    paintTrack(context, theme, track, columns, inSight);
    context.translate(0, TRACK_HEIGHT);
  }
}
