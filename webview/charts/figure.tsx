import {
  BarController,
  BarElement,
  Chart,
  Filler,
  Legend,
  LinearScale,
  LineController,
  LineElement,
  LogarithmicScale,
  PointElement,
  Tooltip,
} from 'chart.js';
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useInSight } from '../controls/viewport';
import { drawAnnotations } from './annotations';
import { configurationOf } from './configuration';
import type { Explained } from './plot';
import { PngButton } from './png';
import { theme } from './theme';

Chart.register(BarController, BarElement, LineController, LineElement, PointElement);
Chart.register(LinearScale, LogarithmicScale, Filler, Legend, Tooltip);

interface FigureProps extends Explained {
  /** In pixels, without the legend, which takes what it needs. */
  height?: number;
  /** Takes the x of a click. Offer the same choice to the keyboard elsewhere. */
  onPick?: (x: number) => void;
}

/** Charts that wait to be drawn. One is drawn each frame, so that a page of them never holds up input. */
const waiting = new Set<() => void>();

function drawNext(): void {
  const [draw] = waiting;
  if (!waiting.delete(draw)) return;
  if (waiting.size > 0) requestAnimationFrame(drawNext);
  draw();
}

function schedule(draw: () => void): () => void {
  if (waiting.add(draw).size === 1) requestAnimationFrame(drawNext);
  return () => waiting.delete(draw);
}

/** A titled, explained chart that follows the theme and can be saved as an image. Drawn only in sight. */
export function Figure({ title, summary, plot, height = 200, onPick }: FigureProps): VNode {
  const frame = useRef<HTMLElement>(null);
  const chart = useRef<Chart<'line' | 'bar'>>();
  const drawn = useRef({ plot, colours: theme.value });
  const [legendHeight, setLegendHeight] = useState(0);
  const colours = theme.value;

  const draw = (): void => {
    drawn.current = { plot, colours };
    const configuration = configurationOf(plot, colours);
    if (chart.current) {
      Object.assign(chart.current, { data: configuration.data, options: configuration.options }).update();
      return;
    }
    const beforeDatasetsDraw = (target: Chart): void =>
      drawAnnotations(target, drawn.current.plot, drawn.current.colours);
    const afterLayout = ({ legend }: Chart): void => setLegendHeight(Math.ceil(legend?.height ?? 0));
    const plugins = [{ id: 'figure', beforeDatasetsDraw, afterLayout }];
    chart.current = new Chart(frame.current!.querySelector('canvas')!, { ...configuration, plugins });
  };
  const inSight = useInSight(frame);
  const stale = !chart.current || drawn.current.plot !== plot || drawn.current.colours !== colours;
  useEffect(() => (inSight && stale ? schedule(draw) : undefined), [plot, colours, inSight]);
  useEffect(() => () => chart.current?.destroy(), []);
  const named = plot.series.length > 1 ? `, for ${plot.series.map(({ label }) => label).join(', ')}` : '';
  const pick = ({ offsetX }: MouseEvent): void => {
    const x = chart.current?.scales.x.getValueForPixel(offsetX);
    if (x !== undefined) onPick?.(x);
  };

  return (
    <figure ref={frame}>
      <figcaption>
        <div>
          <h3>{title}</h3>
          <p class="hint">{summary}</p>
        </div>
        <PngButton title={title} source={frame} />
      </figcaption>
      <div
        class={onPick ? 'chart pickable' : 'chart'}
        style={{ height: height + legendHeight }}
        onClick={pick}
      >
        <canvas role="img" aria-label={`${title}: ${plot.y.title} against ${plot.x.title}${named}`} />
      </div>
    </figure>
  );
}

export function Figures({ figures }: { figures: readonly Explained[] }): VNode {
  return (
    <div class="figures">
      {figures.map((figure) => (
        <Figure key={figure.title} {...figure} />
      ))}
    </div>
  );
}
