import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { theme, type Theme } from './theme';

interface CanvasProps {
  label: string;
  width: number;
  height: number;
  /** Leaves what was drawn before to `paint`. A change of size still clears it. */
  keepsPicture?: boolean;
  /** Draws in CSS pixels on a cleared canvas, after a render and after every change of theme. */
  paint: (context: CanvasRenderingContext2D, theme: Theme) => void;
}

export function Canvas({ label, width, height, keepsPicture, paint }: CanvasProps): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const colours = theme.value;
  const ratio = window.devicePixelRatio;
  useLayoutEffect(() => {
    let isLatest = true;
    // A render that scrolls its view is followed by another in the same frame. Only that one is painted.
    queueMicrotask(() => {
      if (!isLatest) return;
      const context = canvas.current!.getContext('2d')!;
      if (!keepsPicture) context.reset();
      context.setTransform(ratio, 0, 0, ratio, 0, 0);
      context.textBaseline = 'middle';
      paint(context, colours);
    });
    return () => void (isLatest = false);
  });
  const pixels = { width: Math.round(width * ratio), height: Math.round(height * ratio) };
  return <canvas ref={canvas} role="img" aria-label={label} {...pixels} style={{ width, height }} />;
}
