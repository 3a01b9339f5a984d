// The schema has a file of its own, so that the webview can import this one without bundling zod.

export const GRID_FORMAT = 'decode-lens/calibration';
export const GRID_BINS = 10;
export const GRID_RANKS = 20;

export function confidenceBin(maxProbability: number): number {
  return Math.min(GRID_BINS - 1, Math.max(0, Math.ceil(maxProbability * GRID_BINS) - 1));
}
