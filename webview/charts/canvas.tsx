import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { theme, type Theme } from './theme';

interface CanvasProps {
  label: string;
  width: number;
  height: number;
  /** Draws in CSS pixels on a cleared canvas, after every render and every change of theme. */
  paint: (context: CanvasRenderingContext2D, theme: Theme) => void;
}

export function Canvas({ label, width, height, paint }: CanvasProps): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const colours = theme.value;
  const ratio = window.devicePixelRatio;
  useLayoutEffect(() => {
    const context = canvas.current!.getContext('2d')!;
    context.reset();
    context.scale(ratio, ratio);
    context.textBaseline = 'middle';
    paint(context, colours);
  });
  const pixels = { width: Math.round(width * ratio), height: Math.round(height * ratio) };
  return <canvas ref={canvas} role="img" aria-label={label} {...pixels} style={{ width, height }} />;
}
