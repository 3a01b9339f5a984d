export interface Progress {
  message: string;
  /** In any one unit; both are absent when the amount of work is unknown. */
  done?: number;
  total?: number;
}

export interface ProgressOptions {
  signal?: AbortSignal;
  progress?: (progress: Progress) => void;
  log?: (line: string) => void;
}
