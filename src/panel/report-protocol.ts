// Between the extension and the view of an experiment's results.
import type { Results } from '../formats/results';
import type { ExportFormat } from '../report/comparison';
import type { ViewMessage } from './protocol';

/** Answers `ready`, and follows every change of the file. */
export type ReportState = { type: 'results'; results: Results } | { type: 'fault'; message: string };

export type ReportRequest =
  | Extract<ViewMessage, { type: 'ready' | 'savePng' }>
  | { type: 'exportReport'; format: ExportFormat }
  /** Indices into the groups, and into that group's samples. */
  | { type: 'openSample'; group: number; sample: number };
