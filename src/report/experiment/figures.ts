// How a score is written, the same in every report.
import type { Difference, Interval, MetricInfo, Score } from '../../formats/score';
import { MISSING } from '../../metrics/glossary';

/** Stands after a figure that rests on too few rows. */
export const TOO_SMALL = '†';

const ARROWS = { higher: '↑', lower: '↓', reference: '≈', none: '' };

export function metricHeading({ name, direction }: MetricInfo): string {
  return `${name} ${ARROWS[direction]}`.trimEnd();
}

/** Without a unit. Shares are percentages. */
function digitsOf(value: number, { format }: MetricInfo): string {
  const shown = format === 'share' ? 100 * value : value;
  const size = Math.abs(shown);
  if (size >= 1e6) return shown.toExponential(2);
  const decimals = size >= 1000 ? 0 : format !== 'number' || size >= 100 ? 1 : size >= 10 ? 2 : 3;
  const text = shown.toFixed(decimals);
  return Number(text) === 0 ? text.replace('-', '') : text;
}

function valueText(value: number | null | undefined, metric: MetricInfo): string {
  return typeof value === 'number'
    ? digitsOf(value, metric) + (metric.format === 'share' ? '%' : '')
    : MISSING;
}

export function scoreText(score: Score | undefined, metric: MetricInfo): string {
  return valueText(score?.value, metric) + (score?.tooSmall ? TOO_SMALL : '');
}

/** A difference of shares is in percentage points. */
export function differenceText({ value }: Difference, metric: MetricInfo): string {
  const digits = digitsOf(value, metric);
  return Number(digits) > 0 ? `+${digits}` : digits;
}

export function intervalText(interval: Interval | undefined, metric: MetricInfo): string {
  return interval ? `[${interval.map((end) => digitsOf(end, metric)).join(', ')}]` : '';
}
