// The heat map and the tracks in one scrolling strip, of which only the columns in sight are drawn.
import { computed, signal } from '@preact/signals';
import type { RefObject, VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Token } from '../../src/formats/trace';
import { changeFinder } from '../../src/panel/growing';
import { formatSignal, trackCollector } from '../../src/panel/tracks';
import { chosenExperts, listExperts } from '../../src/trace/routing';
import { Canvas } from '../charts/canvas';
import { useViewport, type Viewport } from '../controls/viewport';
import { expertsPerToken, markedExpert, strongWeight } from '../state/experts';
import { cursor, run, span, textKey, tokens } from '../state/focus';
import { columnOf, opening, positionIn, shownPositions, showsTemplate } from '../state/shown';
import { useInView } from '../state/in-view';
import { labelOf, layerCount, stages, tracedModel } from '../state/store';
import { absenceAt, isComingAt } from '../state/unmeasured';
import { columnsAt, GUTTER, type Columns } from './columns';
import { mapMeasures, topExpertMeasure, type MapMeasure } from './map-measures';
import { HEADER, mapPainter, rowHeightOf } from './paint-map';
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
const tracksOfText = computed(() => {
  void textKey.value;
  const [changesIn, collect] = [changeFinder<Token>(), trackCollector(layerCount.value, stages.value)];
  return (text: readonly Token[]) => collect(changesIn(text).map((position) => text[position]));
});
const tracks = computed(() => tracksOfText.value(tokens.value));
const layout = computed(() => [textKey.value, showsTemplate.value]);

/** What lies `y` pixels down a column, in words. */
function readingAt(column: number, y: number): string {
  const rowHeight = rowHeightOf(layerCount.value, ZOOMS[zoom.value]);
  const position = shownPositions.value[column];
  const token = tokens.value[position];
  const layer = layerCount.value - Math.floor((y - HEADER) / rowHeight);
  if (layer > layerCount.value) return describe(token, position);
  if (layer < 1) {
    const track = tracks.value[Math.floor((y - HEADER - layerCount.value * rowHeight) / TRACK_HEIGHT)];
    const value = track?.valueAt(token);
    return track
      ? `${captionOf(track)}${value === undefined ? '' : `: ${formatSignal(value)}`}\n${track.summary}`
      : '';
  }
  const { label, row, format } = measure.value;
  if (!token.layers)
    return `${nameOf(token)} · ${position === 0 ? 'first token' : `layers ${absenceAt(position)}`}`;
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
    // While the layers are behind the text, the newest columns are blank, so the map goes no further than the reply's start.
    const goal = tokens.value.at(-1)?.layers ? count : columnOf(opening.value.position);
    if (width > 0 && atEnd && cursor.value === null && isWriting)
      scroll({ left: Math.max(box.current!.scrollLeft, goal * step) });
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
  const [text, positions] = [tokens.value, shownPositions.value];
  const columns = columnsAt(left, width, step, positions.length);
  const paintMap = useMemo(mapPainter, []);
  const inSight = positions.slice(columns.start, columns.end);
  useInView(
    inSight.length > 0
      ? [{ run: run.value!.id, visible: { start: inSight[0], end: inSight.at(-1)! + 1 } }]
      : [],
  );
  const scene = {
    tokenIn: (column: number) => text[positions[column]],
    positions,
    isComing: isComingAt.value,
    layout: layout.value,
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
        keepsPicture
        paint={(context, theme) => paintMap(context, theme, scene)}
      />
      {tracks.value.length > 0 && (
        <Canvas
          label={`Strategy signals: ${tracks.value.map(captionOf).join(', ')}`}
          width={width}
          height={tracks.value.length * TRACK_HEIGHT + 2}
          paint={(context, theme) =>
            paintTracks(
              context,
              theme,
              tracks.value,
              columns,
              inSight.map((at) => text[at]),
            )
          }
        />
      )}
      <SpanFrames columns={columns} mapHeight={mapHeight} />
    </>
  );
}

export function Strip({ box }: { box: RefObject<HTMLDivElement> }): VNode {
  const [step, count] = [ZOOMS[zoom.value], shownPositions.value.length];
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
