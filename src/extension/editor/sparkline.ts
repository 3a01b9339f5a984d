import type { Token } from '../../formats/trace';

const [WIDTH, HEIGHT] = [340, 52];
const [LEFT, RIGHT, TOP, BOTTOM] = [44, 334, 8, 38];

/**
 * Entropy by layer as an SVG. The valley is a triangle, filled if the token has a substitution. An image cannot
 * read the theme, so it is told.
 */
export function sparkline(
  entropy: readonly number[],
  { valley, substitution }: Pick<Token, 'valley' | 'substitution'>,
  dark: boolean,
): string {
  const [ink, line] = dark ? ['#ccc', '#4daafc'] : ['#3b3b3b', '#005fb8'];
  const ceiling = Math.max(1, Math.ceil(Math.max(...entropy)));
  const x = (layer: number): number =>
    LEFT + ((RIGHT - LEFT) * (layer - 1)) / Math.max(1, entropy.length - 1);
  const y = (value: number): number => BOTTOM - ((BOTTOM - TOP) * value) / ceiling;
  const point = (layer: number): string => `${x(layer).toFixed(1)},${y(entropy[layer - 1]).toFixed(1)}`;
  const label = (left: number, top: number, anchor: string, text: string | number): string =>
    `<text x="${left}" y="${top}" text-anchor="${anchor}">${text}</text>`;

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}"`,
    ` font-family="sans-serif" font-size="10" fill="${ink}">`,
    `<path d="M${LEFT},${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="${ink}" opacity="0.4"/>`,
    `<polyline points="${entropy.map((_, index) => point(index + 1)).join(' ')}"`,
    ` fill="none" stroke="${line}" stroke-width="1.6" stroke-linejoin="round"/>`,
    valley
      ? `<path d="M${point(valley)}l-4,-7h8z" stroke="${ink}" fill="${substitution ? ink : 'none'}"/>`
      : '',
    label(LEFT - 4, TOP + 4, 'end', `${ceiling} nats`),
    label(LEFT - 4, BOTTOM + 2, 'end', 0),
    label(LEFT, HEIGHT - 3, 'start', 'layer 1'),
    label(RIGHT + 4, HEIGHT - 3, 'end', entropy.length),
    '</svg>',
  ].join('');
}
