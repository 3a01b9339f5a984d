// Python's strftime, as a chat template's `strftime_now` calls it: local time, in English whatever the locale.

const DAY_MS = 86_400_000;

const english = (date: Date, options: Intl.DateTimeFormatOptions): string =>
  date.toLocaleString('en-US', options);
const twelveHour = (date: Date): number => date.getHours() % 12 || 12;
const dayOfYear = (date: Date): number =>
  (Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()) - Date.UTC(date.getFullYear(), 0, 0)) /
  DAY_MS;

/** Each with its width, and with its padding if that is not 0. */
const NUMBERS: Record<string, [(date: Date) => number, number, string?] | undefined> = {
  Y: [(date) => date.getFullYear(), 1],
  y: [(date) => date.getFullYear() % 100, 2],
  m: [(date) => date.getMonth() + 1, 2],
  d: [(date) => date.getDate(), 2],
  e: [(date) => date.getDate(), 2, ' '],
  j: [dayOfYear, 3],
  w: [(date) => date.getDay(), 1],
  u: [(date) => date.getDay() || 7, 1],
  H: [(date) => date.getHours(), 2],
  I: [twelveHour, 2],
  M: [(date) => date.getMinutes(), 2],
  S: [(date) => date.getSeconds(), 2],
};

const TEXTS: Record<string, ((date: Date) => string) | undefined> = {
  A: (date) => english(date, { weekday: 'long' }),
  a: (date) => english(date, { weekday: 'short' }),
  B: (date) => english(date, { month: 'long' }),
  b: (date) => english(date, { month: 'short' }),
  p: (date) => (date.getHours() < 12 ? 'AM' : 'PM'),
  c: (date) => strftime(date, '%a %b %e %T %Y'),
  D: (date) => strftime(date, '%m/%d/%y'),
  x: (date) => strftime(date, '%D'),
  F: (date) => strftime(date, '%Y-%m-%d'),
  R: (date) => strftime(date, '%H:%M'),
  T: (date) => strftime(date, '%R:%S'),
  X: (date) => strftime(date, '%T'),
  // Transformers formats a time that has no zone.
  Z: () => '',
  z: () => '',
  '%': () => '%',
};

/** Throws for a directive that it does not know. */
export function strftime(date: Date, format: string): string {
  return format.replace(/%(-?)([^]?)/g, (directive, unpadded: string, letter: string) => {
    const [number, text] = [NUMBERS[letter], TEXTS[letter]];
    if (text && !unpadded) return text(date);
    if (!number) throw new Error(`strftime_now does not implement ${directive}`);
    const [valueOf, width, padding = '0'] = number;
    return String(valueOf(date)).padStart(unpadded ? 0 : width, padding);
  });
}
