import type { VNode } from 'preact';

/** Strokes on a 16 × 16 grid. */
const PATHS = {
  add: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  up: 'M4 10l4-4 4 4',
  down: 'M4 6l4 4 4-4',
  left: 'M10 4L6 8l4 4',
  right: 'M6 4l4 4-4 4',
  check: 'M3 8.5l3.5 3.5L13 4.5',
  save: 'M2.5 2.5h9l2 2v9h-11zM5 2.5V6h5V2.5M5 13.5v-4h6v4',
  sliders:
    'M2 4.5h6m3 0h3M2 11.5h3m3 0h6M8 4.5a1.5 1.5 0 103 0 1.5 1.5 0 10-3 0M5 11.5a1.5 1.5 0 103 0 1.5 1.5 0 10-3 0',
  stopAt: 'M2 8h8M7 5l3 3-3 3M13 3v10',
  zoomIn: 'M2 7a5 5 0 1010 0A5 5 0 102 7M10.5 10.5L14 14M5 7h4M7 5v4',
  zoomOut: 'M2 7a5 5 0 1010 0A5 5 0 102 7M10.5 10.5L14 14M5 7h4',
  image: 'M2.5 3.5h11v9h-11zM2.5 11l3.5-3.5 3 3 1.5-1.5 3 3M10.5 6h.5',
  edit: 'M3 13l.5-3L11 2.5 13.5 5 6 12.5zM9.5 4L12 6.5',
  trash: 'M3 4.5h10M6 4.5v-2h4v2M4.5 4.5v9h7v-9M7 7v4M9 7v4',
  undo: 'M5.5 3L2.5 6l3 3M2.5 6H10a3.5 3.5 0 010 7H7',
  again: 'M13 8a5 5 0 11-1.5-3.5L13 6M13 2.5V6H9.5',
  enter: 'M13 3.5V9H3M6 6L3 9l3 3',
  export: 'M8 10V2.5M5 5.5l3-3 3 3M3 9.5v4h10v-4',
  newChat: 'M2.5 3.5h11v8H7l-3 2.5v-2.5H2.5zM8 5.5v4M6 7.5h4',
  lens: 'M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8M6 8a2 2 0 104 0 2 2 0 10-4 0',
  pin: 'M5.5 2.5h5M6.5 2.5v4L4 9.5h8l-2.5-3v-4M8 9.5V14',
  info: 'M2 8a6 6 0 1012 0A6 6 0 102 8M8 7.5V11M8 5v.5',
  warning: 'M8 2.5l6 11H2zM8 6.5V10M8 11.5v.3',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
