import { computed, signal } from '@preact/signals';
import type { RefObject, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { GLOSSARY } from '../../src/metrics/glossary';
import { formatSignal, tracksOf } from '../../src/panel/tracks';
import { Canvas } from '../charts/canvas';
import { Legend } from '../charts/legend';
import { PngButton } from '../charts/png';
import { Section } from '../controls/layout';
import { Dropdown, IconButton } from '../controls/toolkit';
import { useViewport } from '../controls/viewport';
import { cursor, run, span, tokens } from '../state/focus';
import { isRunning, labelOf, layerCount, stages, trace } from '../state/store';
import { columnsAt, GUTTER, WORDY } from './columns';
import { mapMeasures, type MapMeasureName } from './map-measures';
import { HEADER, paintMap, rowHeightOf } from './paint-map';
import { captionOf, paintTracks, TRACK_HEIGHT } from './paint-tracks';
import { keySelection, pointerSelection } from './selecting';
import { describe, nameOf } from './token-words';

/** Column widths, in pixels. */
const ZOOMS = [3, 8, 18, 56, 88];

const zoom = signal(ZOOMS.indexOf(56));
const measureName = signal<MapMeasureName>('entropy');
const tracedModel = computed(() => trace.value?.model);
const measures = computed(() => tracedModel.value && mapMeasures(tracedModel.value));
const tracks = computed(() => tracksOf(tokens.value, layerCount.value, stages.value));

/** What lies `y` pixels down a position's column, in words. */
function readingAt(position: number, y: number, rowHeight: number): string {
  const token = tokens.value[position];
  const layer = layerCount.value - Math.floor((y - HEADER) / rowHeight);
  if (layer > layerCount.value) return describe(token);
  if (layer < 1) {
    const track = tracks.value[Math.floor((y - HEADER - layerCount.value * rowHeight) / TRACK_HEIGHT)];
    const value = track?.values[position];
    return track
      ? `${captionOf(track)}${value === undefined ? '' : `: ${formatSignal(value)}`}\n${track.summary}`
      : '';
  }
  const { label, row, format } = measures.value![measureName.value];
  const value = token.layers && row(token.layers)[layer - 1];
  if (value === undefined) return `${nameOf(token)} · not measured`;
  const top = token.layers?.topIds?.[layer - 1]?.map(labelOf).join('  ');
  return `${nameOf(token)} · layer ${layer} · ${label.toLowerCase()} ${format(value)}${top ? `\nTop tokens: ${top}` : ''}`;
}

function Strip({ box }: { box: RefObject<HTMLDivElement> }): VNode {
  const [{ width, left }, scroll] = useViewport(box);
  const [step, count, layers] = [ZOOMS[zoom.value], tokens.value.length, layerCount.value];
  const columns = columnsAt(left, width, step, count);
  const rowHeight = rowHeightOf(layers, step);
  const measure = measures.value![measureName.value];
  const room = width - GUTTER;

  const before = useRef({ step, count });
  useLayoutEffect(() => {
    const kept = (left * step) / before.current.step;
    const x = cursor.value === null ? kept : cursor.value * step;
    const far = x + step < kept - room / 2 || x > kept + 1.5 * room;
    const wanted = far ? x - room / 2 : Math.min(x, Math.max(x + step - room, kept));
    if (width > 0 && wanted !== left) scroll({ left: wanted });
  }, [cursor.value, step, width]);
  // New columns are followed for as long as the user stays at the end.
  useLayoutEffect(() => {
    const atEnd = left + room >= (before.current.count - 1) * step || before.current.count === count;
    if (width > 0 && atEnd && cursor.value === null && isRunning(run.value!.id))
      scroll({ left: count * step });
    before.current = { step, count };
  }, [count, step, width > 0]);

  const positionAt = ({ clientX }: MouseEvent): number =>
    Math.floor((clientX - box.current!.getBoundingClientRect().left - GUTTER + left) / step);
  const explain = (event: MouseEvent): void => {
    const target = event.currentTarget as HTMLElement;
    const [position, y] = [positionAt(event), event.clientY - target.getBoundingClientRect().top];
    target.title = position >= columns.start && position < count ? readingAt(position, y, rowHeight) : '';
  };
  const page = Math.floor(room / step);
  const scene = { tokens: tokens.value, layers, rowHeight, columns, measure, span: span.value };
  return (
    <div
      ref={box}
      class="strip"
      role="group"
      aria-label="Layers by token"
      tabIndex={0}
      onKeyDown={(event) =>
        keySelection(event, { PageUp: (from) => from - page, PageDown: (from) => from + page })
      }
    >
      <div style={{ width: Math.max(width, GUTTER + count * step) }}>
        <div class="strip-view" style={{ width }} onMouseMove={explain} {...pointerSelection(positionAt)}>
          <Canvas
            label={`Heat map of ${measure.label.toLowerCase()}. The inspector lists the selected token's values.`}
            width={width}
            height={HEADER + layers * rowHeight}
            paint={(context, theme) => paintMap(context, theme, scene)}
          />
          {tracks.value.length > 0 && (
            <Canvas
              label={`Strategy signals: ${tracks.value.map(captionOf).join(', ')}`}
              width={width}
              height={tracks.value.length * TRACK_HEIGHT + 2}
              paint={(context, theme) => paintTracks(context, theme, { ...scene, tracks: tracks.value })}
            />
          )}
        </div>
      </div>
    </div>
  );
}

/** The layer × token heat map, with the strategy's signals under it in the same columns. */
export function LayerMap(): VNode {
  const box = useRef<HTMLDivElement>(null);
  const { label, summary, low, high } = measures.value![measureName.value];
  const choices = Object.entries(measures.value!).map(([name, { label }]) => ({
    value: name as MapMeasureName,
    label,
  }));
  const actions = (
    <>
      <Dropdown
        label="Heat map shows"
        value={measureName.value}
        choices={choices}
        onChange={(name) => (measureName.value = name)}
      />
      <IconButton icon="zoomOut" label="Zoom out" disabled={zoom.value === 0} onClick={() => zoom.value--} />
      <IconButton
        icon="zoomIn"
        label="Zoom in"
        disabled={zoom.value === ZOOMS.length - 1}
        onClick={() => zoom.value++}
      />
      <PngButton title={`${label} by layer and token`} source={box} />
    </>
  );
  return (
    <Section
      title="Layers"
      summary={ZOOMS[zoom.value] < WORDY ? summary : `${summary} A cell names that layer's top token.`}
      actions={actions}
    >
      <Strip box={box} />
      <div class="key hint">
        <Legend low={low} high={high} smooth />
        <span class="row marks">
          <span title={GLOSSARY.valley.explanation}>▽ valley</span>
          <span title="The valley's top token is not the final layer's.">▼ valley with a substitution</span>
        </span>
      </div>
    </Section>
  );
}
