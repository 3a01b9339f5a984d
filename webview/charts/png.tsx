import type { VNode } from 'preact';
import { IconButton } from '../controls/toolkit';
import { post } from '../state/host';
import { theme } from './theme';

/** Stacks the canvases on the theme's background, without which their text could not be read elsewhere. */
function pngOf(canvases: HTMLCanvasElement[]): string {
  const image = document.createElement('canvas');
  image.width = Math.max(...canvases.map(({ width }) => width));
  image.height = canvases.reduce((sum, { height }) => sum + height, 0);
  const context = image.getContext('2d')!;
  context.fillStyle = theme.value.background;
  context.fillRect(0, 0, image.width, image.height);
  let top = 0;
  for (const canvas of canvases) {
    context.drawImage(canvas, 0, top);
    top += canvas.height;
  }
  return image.toDataURL('image/png').split(',')[1];
}

/** Saves every canvas inside `source` as one image. */
export function PngButton({ title, source }: { title: string; source: { current: Element | null } }): VNode {
  const save = (): void => {
    const name = (title.toLowerCase().match(/[a-z0-9]+/g) ?? ['chart']).join('-');
    post({ type: 'savePng', name, base64: pngOf([...source.current!.querySelectorAll('canvas')]) });
  };
  return <IconButton icon="image" label={`Save as PNG: ${title}`} onClick={save} />;
}
