// Selecting tokens by pointer and by key, in the text and in the heat map alike.
import type { JSX } from 'preact';
import { cursor, moveFocus, select, tokens } from '../state/focus';
import { columnOf, opening, positionIn } from '../state/shown';

type PointerHandlers = Pick<JSX.DOMAttributes<HTMLElement>, 'onPointerDown' | 'onPointerMove'>;

/** Press to select, drag or Shift-press to extend. */
export function pointerSelection(positionAt: (event: PointerEvent) => number | undefined): PointerHandlers {
  return {
    onPointerDown(event) {
      const position = event.button === 0 ? positionAt(event) : undefined;
      if (position === undefined) return;
      event.currentTarget.setPointerCapture(event.pointerId);
      select(position, event.shiftKey);
    },
    onPointerMove(event) {
      const position = event.currentTarget.hasPointerCapture(event.pointerId) ? positionAt(event) : undefined;
      if (position !== undefined) select(position, true);
    },
  };
}

/** `moves` adds the keys whose meaning depends on the layout. */
export function keySelection(event: KeyboardEvent, moves: Record<string, (from: number) => number>): void {
  const all: typeof moves = {
    ArrowLeft: (from) => positionIn(columnOf(from) - 1),
    ArrowRight: (from) => positionIn(columnOf(from) + 1),
    Home: () => positionIn(0),
    End: () => positionIn(Infinity),
    ...moves,
  };
  if (event.altKey || tokens.value.length === 0) return;
  if (event.key === 'Escape') moveFocus({ span: null });
  else if (event.key === 'a' && (event.ctrlKey || event.metaKey))
    moveFocus({ span: { start: positionIn(0), end: positionIn(Infinity) + 1 } });
  else if (event.key === 'Enter') document.querySelector<HTMLElement>('.redecode .spec')?.focus();
  else if (!Object.hasOwn(all, event.key)) return;
  else if (cursor.value === null && !['Home', 'End'].includes(event.key))
    select(positionIn(columnOf(opening.value.position)));
  else select(all[event.key](cursor.value ?? 0), event.shiftKey);
  event.preventDefault();
  // VS Code would act on the key as well.
  event.stopPropagation();
}
