import type { ComponentChildren, VNode } from 'preact';
import { useId, useMemo, useRef, useState } from 'preact/hooks';
import { useViewport } from '../controls/viewport';
import { Canvas } from './canvas';
import { layOutCells, type CellGrid, type CellIndex } from './cell-layout';
import { PngButton } from './png';
import { theme } from './theme';

interface CellMapProps {
  title: string;
  /** The map is painted again whenever this is a new object. */
  grid: CellGrid;
  legend: ComponentChildren;
  /** Has a frame, and is where the arrow keys begin. */
  chosen: CellIndex;
  /** On a click, Enter or Space. */
  onChoose?: (cell: CellIndex) => void;
}

/** Up and down stay in the column, whichever cell covers it. */
function afterKey({ rows }: CellGrid, [row, index]: CellIndex, key: string): CellIndex | undefined {
  const inRow = (other: number): CellIndex => {
    const reached = Math.max(0, Math.min(rows.length - 1, other));
    return [reached, rows[reached].findLastIndex(({ column }) => column <= rows[row][index].column)];
  };
  const last = rows[row].length - 1;
  const moves: Record<string, CellIndex> = {
    ArrowLeft: [row, Math.max(0, index - 1)],
    ArrowRight: [row, Math.min(last, index + 1)],
    Home: [row, 0],
    End: [row, last],
    ArrowUp: inRow(row + 1),
    ArrowDown: inRow(row - 1),
    PageUp: inRow(Infinity),
    PageDown: inRow(0),
  };
  return moves[key];
}

/** A heat map with a row for each block. Only the cell in hand is an element, so a large map costs little. */
export function CellMap({ title, grid, legend, chosen, onChoose }: CellMapProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [{ width: room }] = useViewport(box);
  const [inHand, setInHand] = useState<CellIndex | undefined>(undefined);
  const id = useId();
  const layout = useMemo(() => layOutCells(grid, room, theme.value), [grid, room, theme.value]);
  const canvas = useMemo(
    () => <Canvas label={title} width={layout.width} height={layout.height} paint={layout.paint} />,
    [layout, title],
  );
  const [row, index] = inHand && grid.rows[inHand[0]]?.[inHand[1]] ? inHand : chosen;
  const { words, column } = grid.rows[row][index];
  const cellId = `${id}-${row}-${index}`;

  const onKeyDown = (event: KeyboardEvent): void => {
    const next = afterKey(grid, [row, index], event.key);
    if (next) {
      setInHand(next);
      requestAnimationFrame(() =>
        box.current
          ?.querySelector('[role=gridcell]')
          ?.scrollIntoView({ block: 'nearest', inline: 'nearest' }),
      );
    } else if (onChoose && ['Enter', ' '].includes(event.key)) onChoose([row, index]);
    else return;
    event.preventDefault();
  };
  const under = ({ offsetX, offsetY }: MouseEvent): CellIndex | undefined => layout.cellAt(offsetX, offsetY);
  const onClick = (event: MouseEvent): void => {
    const cell = under(event);
    if (cell) onChoose?.(cell);
  };

  return (
    <div class="cell-map">
      <div class="row tight cell-map-head">
        <h3>{title}</h3>
        <span class="spacer" />
        <PngButton title={title} source={box} />
      </div>
      <div class="key hint cell-map-key">
        <span class="figure" data-part="cell">
          {words}
        </span>
        {legend}
      </div>
      <div
        ref={box}
        class={onChoose ? 'cell-map-grid pickable' : 'cell-map-grid'}
        role="grid"
        tabIndex={0}
        aria-label={title}
        aria-rowcount={grid.rows.length}
        aria-colcount={grid.columns.length}
        aria-activedescendant={cellId}
        onKeyDown={onKeyDown}
        onBlur={() => setInHand(undefined)}
      >
        <div
          aria-hidden="true"
          style={{ width: layout.width }}
          onMouseMove={(event) => setInHand(under(event))}
          onMouseLeave={() => setInHand(undefined)}
          onClick={onClick}
        >
          {canvas}
          {onChoose && <div class="cell-frame chosen-cell" style={layout.boxOf(chosen)} />}
        </div>
        <div role="row" aria-rowindex={grid.rows.length - row}>
          <div
            id={cellId}
            class="cell-frame"
            role="gridcell"
            aria-colindex={column + 1}
            aria-label={words}
            style={layout.boxOf([row, index])}
          />
        </div>
      </div>
    </div>
  );
}
