import type { VNode } from 'preact';
import { TINTS } from '../../src/panel/colouring';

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
