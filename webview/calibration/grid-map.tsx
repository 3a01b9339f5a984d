import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Grid } from '../../src/formats/calibration';
import { GRID_BINS, GRID_RANKS } from '../../src/formats/calibration-bins';
import { formatFigure, GLOSSARY } from '../../src/metrics/glossary';
import { range } from '../../src/metrics/statistics';
import { Canvas } from '../charts/canvas';
import { Legend } from '../charts/legend';
import { PngButton } from '../charts/png';
import { tintAt, type Theme } from '../charts/theme';
import { Section } from '../controls/layout';
import { Dropdown, type Choice } from '../controls/toolkit';
import { useViewport } from '../controls/viewport';

type Measure = 'correctness' | 'probability';

const MEASURES: Choice<Measure>[] = [
  { value: 'correctness', label: 'Correctness' },
  { value: 'probability', label: 'Mean probability' },
];
const SUMMARIES: Record<Measure, string> = {
  correctness: GLOSSARY.correctness.explanation,
  probability: 'The mean probability of this rank, among the steps in this confidence bin.',
};

// In pixels.
const [LEFT, ROW, BOTTOM] = [68, 22, 34];
/** The scale's clear end. */
const LEAST = 1e-3;

export function binLabel(bin: number): string {
  return `${(bin / GRID_BINS).toFixed(1)}–${((bin + 1) / GRID_BINS).toFixed(1)}`;
}

function paintGrid(
  context: CanvasRenderingContext2D,
  theme: Theme,
  grid: Grid,
  measure: Measure,
  width: number,
): void {
  const step = (width - LEFT) / GRID_RANKS;
  context.font = `10px ${theme.font}`;
  context.textAlign = 'center';
  grid.bins.forEach((bin, index) => {
    const top = (GRID_BINS - 1 - index) * ROW;
    context.fillStyle = theme.muted;
    context.fillText(binLabel(index), LEFT - 25, top + ROW / 2);
    if (bin.steps === 0) return context.fillText('no steps in this bin', (LEFT + width) / 2, top + ROW / 2);
    bin[measure].forEach((value, rank) => {
      const left = Math.round(LEFT + rank * step);
      context.fillStyle = tintAt(theme, Math.max(0.05, 1 - Math.log(value) / Math.log(LEAST)));
      context.fillRect(left, top, Math.round(LEFT + (rank + 1) * step) - left - 1, ROW - 1);
      context.fillStyle = theme.foreground;
      const text = value === 0 ? '0' : value.toFixed(step >= 34 ? 3 : 2).replace(/^0/, '');
      if (step >= 22) context.fillText(text, left + step / 2, top + ROW / 2);
    });
  });
  context.fillStyle = theme.muted;
  for (const rank of range(GRID_RANKS))
    context.fillText(String(rank + 1), LEFT + (rank + 0.5) * step, GRID_BINS * ROW + 9);
  context.font = `11px ${theme.font}`;
  context.fillText('Rank', (LEFT + width) / 2, GRID_BINS * ROW + 25);
  context.rotate(-Math.PI / 2);
  context.fillText('Confidence (top probability)', (-GRID_BINS * ROW) / 2, 7);
}

function Cells({ grid, measure }: { grid: Grid; measure: Measure }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [{ width }] = useViewport(box);
  const explain = ({ offsetX, offsetY }: MouseEvent): void => {
    const bin = GRID_BINS - 1 - Math.floor(offsetY / ROW);
    const rank = Math.floor(((offsetX - LEFT) * GRID_RANKS) / (width - LEFT));
    const figures = MEASURES.map(
      ({ value, label }) => `${label} ${formatFigure(value, grid.bins[bin]?.[value][rank])}`,
    );
    box.current!.title =
      bin < 0 || rank < 0 ? '' : [`Confidence ${binLabel(bin)}, rank ${rank + 1}`, ...figures].join('\n');
  };
  return (
    <div ref={box} class="chart" onMouseMove={explain}>
      <Canvas
        label={`Heat map of ${measure} by confidence and rank`}
        width={width}
        height={GRID_BINS * ROW + BOTTOM}
        paint={(context, theme) => paintGrid(context, theme, grid, measure, width)}
      />
    </div>
  );
}

export function GridMap({ grid }: { grid: Grid }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const [measure, setMeasure] = useState<Measure>('correctness');
  const actions = (
    <>
      <Dropdown label="Grid shows" value={measure} choices={MEASURES} onChange={setMeasure} />
      <PngButton title={`Calibration grid of ${measure}`} source={frame} />
    </>
  );
  return (
    <Section title="Grid" summary={SUMMARIES[measure]} actions={actions}>
      <div ref={frame}>
        <Cells grid={grid} measure={measure} />
      </div>
      <div class="key hint">
        <Legend low={`≤ ${LEAST}`} high="1 (log scale)" smooth />
      </div>
    </Section>
  );
}
