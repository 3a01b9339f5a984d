// The geometry that the heat map and the tracks share: one column for each token, in CSS pixels.
import type { Span } from '../../src/formats/trace';

/** Left of the columns, for the axis. */
export const GUTTER = 46;
/** From this width on, a column has room for a word. */
export const WORDY = 44;

export interface Columns extends Span {
  /** Of one column, and of the whole canvas. */
  step: number;
  width: number;
  /** The left edge of a position's column. */
  x: (position: number) => number;
}

/** The columns in sight, `left` pixels into the text. */
export function columnsAt(left: number, width: number, step: number, count: number): Columns {
  return {
    start: Math.min(count, Math.max(0, Math.floor(left / step))),
    end: Math.min(count, Math.ceil((left + width - GUTTER) / step)),
    step,
    width,
    x: (position) => GUTTER + position * step - Math.round(left),
  };
}

/** Draws right of the gutter only. */
export function clipped(context: CanvasRenderingContext2D, { width }: Columns, draw: () => void): void {
  context.save();
  context.beginPath();
  context.rect(GUTTER, 0, width - GUTTER, context.canvas.height);
  context.clip();
  draw();
  context.restore();
}
