// The heat map and the tracks in one scrolling strip, of which only the columns in sight are drawn.
import { computed, signal } from '@preact/signals';
import type { RefObject, VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { formatSignal, tracksOf } from '../../src/panel/tracks';
import { chosenExperts, listExperts } from '../../src/trace/routing';
import { Canvas } from '../charts/canvas';
import { useViewport, type Viewport } from '../controls/viewport';
import { expertsPerToken, markedExpert, strongWeight } from '../state/experts';
import { cursor, run, span } from '../state/focus';
import { columnOf, opening, positionIn, shownPositions, shownTokens, showsTemplate } from '../state/shown';
import { isRunning, labelOf, layerCount, stages, tracedModel } from '../state/store';
import { columnsAt, GUTTER, type Columns } from './columns';
import { mapMeasures, topExpertMeasure, type MapMeasure } from './map-measures';
import { HEADER, paintMap, rowHeightOf } from './paint-map';
import { BARS, captionOf, paintTracks, TRACK_HEIGHT } from './paint-tracks';
import { keySelection, pointerSelection } from './selecting';
import { describe, nameOf } from './token-words';
import { useWriting } from './writing';

/** Column widths, in pixels. */
export const ZOOMS = [3, 8, 18, 56, 88];

export const zoom = signal(ZOOMS.indexOf(56));
export const measureName = signal('entropy');
export const measures = computed((): Record<string, MapMeasure> => ({
  ...(tracedModel.value && mapMeasures(tracedModel.value)),
  ...(expertsPerToken.value > 0 && { topExpert: topExpertMeasure(strongWeight.value) }),
}));
/** A dense model has no experts to show. */
export const shownMeasureName = computed(() =>
  measureName.value in measures.value ? measureName.value : 'entropy',
);
export const measure = computed(() => measures.value[shownMeasureName.value]);
const tracks = computed(() => tracksOf(shownTokens.value, layerCount.value, stages.value));

/** What lies `y` pixels down a column, in words. */
function readingAt(column: number, y: number): string {
  const rowHeight = rowHeightOf(layerCount.value, ZOOMS[zoom.value]);
  const token = shownTokens.value[column];
  const layer = layerCount.value - Math.floor((y - HEADER) / rowHeight);
  if (layer > layerCount.value) return describe(token);
  if (layer < 1) {
    const track = tracks.value[Math.floor((y - HEADER - layerCount.value * rowHeight) / TRACK_HEIGHT)];
    const value = track?.values[column];
    return track
      ? `${captionOf(track)}${value === undefined ? '' : `: ${formatSignal(value)}`}\n${track.summary}`
      : '';
  }
  const { label, row, format } = measure.value;
  if (!token.layers) return `${nameOf(token)} · not measured`;
  const value = row(token.layers)[layer - 1];
  const top = token.layers.topIds?.[layer - 1]?.map(labelOf).join('  ');
  const experts = listExperts(chosenExperts(token, layer - 1));
  return [
    `${nameOf(token)} · layer ${layer} · ${value === undefined ? 'dense MLP' : `${label.toLowerCase()} ${format(value)}`}`,
    top && `Top tokens: ${top}`,
    experts && `Experts (weights): ${experts}`,
  ]
    .filter(Boolean)
    .join('\n');
}

/** Opens on the reply. Scrolls to the selection when it leaves the view, and to new columns while at the end. */
function useFollowing(box: RefObject<HTMLDivElement>, step: number, count: number): Viewport {
  const [viewport, scroll] = useViewport(box);
  const { width, left } = viewport;
  const room = width - GUTTER;
  const before = useRef({ step, count });
  const isWriting = useWriting();
  useLayoutEffect(() => {
    const kept = (left * step) / before.current.step;
    const x = cursor.value === null ? kept : columnOf(cursor.value) * step;
    const nearest = Math.min(x, Math.max(x + step - room, kept));
    // Under a held pointer, a jump would move the selection too.
    const wanted = nearest === kept || box.current!.matches(':active') ? nearest : x - (room - step) / 2;
    if (width > 0 && wanted !== left) scroll({ left: wanted });
  }, [cursor.value, step, width, showsTemplate.value]);
  useLayoutEffect(() => {
    if (width > 0 && cursor.value === null) scroll({ left: columnOf(opening.value.position) * step });
  }, [opening.value, showsTemplate.value, width > 0]);
  useLayoutEffect(() => {
    const atEnd =
      box.current!.scrollLeft + room >= (before.current.count - 1) * step || before.current.count === count;
    if (width > 0 && atEnd && cursor.value === null && isWriting) scroll({ left: count * step });
    before.current = { step, count };
  }, [count, step, width > 0]);
  return viewport;
}

/** Frames the selection over the canvases, which therefore need no painting when it moves. */
function SpanFrames({ columns, mapHeight }: { columns: Columns; mapHeight: number }): VNode | null {
  if (!span.value) return null;
  const [start, end] = [
    Math.max(columnOf(span.value.start), columns.start - 1),
    Math.min(columnOf(span.value.end), columns.end + 1),
  ];
  if (start >= end) return null;
  const across = { left: columns.x(start) - GUTTER - 1, width: (end - start) * columns.step + 1 };
  const bars = tracks.value.map((_, index) => ({
    top: mapHeight + (index + 1) * TRACK_HEIGHT - BARS,
    height: BARS,
  }));
  return (
    <div class="span-frames" style={{ left: GUTTER }}>
      {[{ top: 0, height: mapHeight }, ...bars].map((down) => (
        <div key={down.top} style={{ ...across, ...down }} />
      ))}
    </div>
  );
}

function Canvases({ left, width }: Pick<Viewport, 'left' | 'width'>): VNode {
  const [step, layers] = [ZOOMS[zoom.value], layerCount.value];
  const columns = columnsAt(left, width, step, shownTokens.value.length);
  const scene = {
    tokens: shownTokens.value,
    positions: shownPositions.value,
    isRunning: isRunning(run.value!.id),
    layers,
    rowHeight: rowHeightOf(layers, step),
    columns,
    measure: measure.value,
    markedExpert: markedExpert.value,
  };
  const mapHeight = HEADER + layers * scene.rowHeight;
  return (
    <>
      <Canvas
        label={`Heat map of ${scene.measure.label.toLowerCase()}. The inspector lists the selected token's values.`}
        width={width}
        height={mapHeight}
        paint={(context, theme) => paintMap(context, theme, scene)}
      />
      {tracks.value.length > 0 && (
        <Canvas
          label={`Strategy signals: ${tracks.value.map(captionOf).join(', ')}`}
          width={width}
          height={tracks.value.length * TRACK_HEIGHT + 2}
          paint={(context, theme) => paintTracks(context, theme, tracks.value, columns)}
        />
      )}
      <SpanFrames columns={columns} mapHeight={mapHeight} />
    </>
  );
}

export function Strip({ box }: { box: RefObject<HTMLDivElement> }): VNode {
  const [step, count] = [ZOOMS[zoom.value], shownTokens.value.length];
  const { width, left } = useFollowing(box, step, count);
  const canvases = useMemo(() => <Canvases left={left} width={width} />, [left, width]);
  const columnAt = ({ clientX }: MouseEvent): number =>
    Math.floor((clientX - box.current!.getBoundingClientRect().left - GUTTER + left) / step);
  const explain = (event: MouseEvent): void => {
    const target = event.currentTarget as HTMLElement;
    const [column, y] = [columnAt(event), event.clientY - target.getBoundingClientRect().top];
    target.title = column >= 0 && column < count ? readingAt(column, y) : '';
  };
  const page = Math.floor((width - GUTTER) / step);
  return (
    <div
      ref={box}
      class="strip"
      role="group"
      aria-label="Layers by token"
      tabIndex={0}
      onKeyDown={(event) =>
        keySelection(event, {
          PageUp: (from) => positionIn(columnOf(from) - page),
          PageDown: (from) => positionIn(columnOf(from) + page),
        })
      }
    >
      <div style={{ width: Math.max(width, GUTTER + count * step) }}>
        <div
          class="strip-view"
          style={{ width }}
          onMouseMove={explain}
          {...pointerSelection((event) => positionIn(columnAt(event)))}
        >
          {canvases}
        </div>
      </div>
    </div>
  );
}
