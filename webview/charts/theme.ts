// The theme's colours and fonts, for what is drawn on a canvas and so cannot use CSS.
import { signal } from '@preact/signals';
import { color } from 'chart.js/helpers';
import { cssColour, quietTint, TINTS, type Rgba } from '../../src/panel/colouring';

export interface Theme {
  foreground: string;
  muted: string;
  background: string;
  accent: string;
  /** One colour for each series of a chart, blue and orange first: the pair that is hardest to confuse. */
  series: string[];
  tints: readonly Rgba[];
  font: string;
  monospace: string;
}

export function withAlpha(colour: string, alpha: number): string {
  return color(colour).alpha(alpha).rgbString() ?? colour;
}

function readTheme(): Theme {
  const style = getComputedStyle(document.body);
  const read = (name: string): string => style.getPropertyValue(`--vscode-${name}`).trim();
  const foreground = read('editor-foreground') || style.color;
  const light = document.body.matches('.vscode-light, .vscode-high-contrast-light');
  return {
    foreground,
    muted: read('descriptionForeground') || foreground,
    background: read('editor-background'),
    accent: read('focusBorder'),
    // Some themes give a chart colour the translucency of the highlight that it is derived from.
    series: ['blue', 'orange', 'green', 'purple', 'red', 'yellow'].map((name) =>
      withAlpha(read(`charts-${name}`) || foreground, 1),
    ),
    tints: TINTS[light ? 'light' : 'dark'],
    font: read('font-family') || style.fontFamily,
    monospace: read('editor-font-family') || 'monospace',
  };
}

export const theme = signal(readTheme());

/** Keeps `theme`, and the style sheet's `--tint-N`, in step with the editor's theme. */
export function followTheme(): void {
  const refresh = (): void => {
    theme.value = readTheme();
    theme.value.tints.forEach((tint, level) => {
      document.body.style.setProperty(`--tint-${level}`, cssColour(tint));
      document.body.style.setProperty(`--quiet-tint-${level}`, cssColour(quietTint(tint)));
    });
  };
  const observer = new MutationObserver(refresh);
  observer.observe(document.body, { attributeFilter: ['class'] });
  observer.observe(document.documentElement, { attributeFilter: ['style'] });
  refresh();
}

/** The tint scale made continuous, for a fraction from 0 to 1. */
export function tintAt({ tints }: Theme, fraction: number): string {
  const scaled = Math.min(1, Math.max(0, fraction)) * (tints.length - 1);
  const [from, to] = [tints[Math.floor(scaled)], tints[Math.ceil(scaled)]];
  const mix = (channel: number): number => from[channel] + (to[channel] - from[channel]) * (scaled % 1);
  return cssColour([mix(0), mix(1), mix(2), mix(3)]);
}
