import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { GLOSSARY } from '../../src/metrics/glossary';
import { expertName } from '../../src/trace/routing';
import { Legend } from '../charts/legend';
import { PngButton } from '../charts/png';
import { Section } from '../controls/layout';
import { Dropdown, IconButton } from '../controls/toolkit';
import { markedExpert } from '../state/experts';
import { WORDY } from './columns';
import { measure, measureName, measures, shownMeasureName, Strip, zoom, ZOOMS } from './strip';

/** The layer × token heat map, with the strategy's signals under it in the same columns. */
export function LayerMap(): VNode {
  const box = useRef<HTMLDivElement>(null);
  const { label, summary, low, high, words } = measure.value;
  const choices = Object.entries(measures.value).map(([value, { label }]) => ({ value, label }));
  const actions = (
    <>
      <Dropdown
        label="Heat map shows"
        value={shownMeasureName.value}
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
      summary={
        ZOOMS[zoom.value] < WORDY
          ? summary
          : `${summary} A cell names ${words?.subject ?? "that layer's top token"}.`
      }
      actions={actions}
    >
      <Strip box={box} />
      <div class="key hint">
        <Legend low={low} high={high} smooth />
        <span class="row marks">
          {markedExpert.value && <span>▭ chose {expertName(markedExpert.value)}</span>}
          <span title={GLOSSARY.valley.explanation}>▽ valley</span>
          <span title="The valley's top token is not the final layer's.">▼ valley with a substitution</span>
        </span>
      </div>
    </Section>
  );
}
