import type { VNode } from 'preact';
import { TINTS } from '../../src/panel/colouring';
import { DASHES } from './configuration';
import { theme } from './theme';

/** The tint scale between its two ends: in steps as on text, or `smooth` as on a heat map. */
export function Legend({ low, high, smooth }: { low: string; high: string; smooth?: boolean }): VNode {
  return (
    <span class="legend" role="img" aria-label={`Colour scale from ${low} to ${high}`}>
      {low}
      <span class={smooth ? 'ramp smooth' : 'ramp'}>
        {!smooth && TINTS.light.map((_, level) => <span key={level} class={`tint-${level}`} />)}
      </span>
      {high}
    </span>
  );
}

/** The diverging scale between its two ends, as `tint` draws it. */
export function SignedLegend(props: {
  low: string;
  high: string;
  tint: (fraction: number) => string;
}): VNode {
  const { low, high, tint } = props;
  const stops = [-1, -0.5, -0.2, 0, 0.2, 0.5, 1].map((at) => `${tint(at)} ${50 + 50 * at}%`);
  return (
    <span class="legend" role="img" aria-label={`Colour scale from ${low} through 0 to ${high}`}>
      {low}
      <span
        class="ramp"
        style={{ background: `linear-gradient(to right, ${stops.join(', ')}) border-box` }}
      />
      {high}
    </span>
  );
}

/** A short piece of the line that charts draw for the series at this index. */
export function Swatch({ index }: { index: number }): VNode {
  const { series } = theme.value;
  return (
    <svg class="swatch" width="18" height="8" aria-hidden="true">
      <path
        d="M0 4H18"
        stroke={series[index % series.length]}
        stroke-dasharray={DASHES[index % DASHES.length].join(' ')}
      />
    </svg>
  );
}
