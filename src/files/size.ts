const UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

/** In decimal units, as the Hugging Face hub shows sizes: 548 MB, 1.5 GB. */
export function formatBytes(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log10(Math.max(1, rounded)) / 3));
  return `${Number((rounded / 1000 ** power).toFixed(1))} ${UNITS[power]}`;
}
