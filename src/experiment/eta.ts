import type { Progress } from '../common/progress';

const REPORT_EVERY_MS = 200;
/** The first steps read the prompts, and say little about the rest. */
const ESTIMATE_AFTER_MS = 3000;

/** Counts work towards a total, and says how long the rest will take at the pace so far. */
export class EtaEstimator {
  private done = 0;
  /** The part of `done` that took no time, because an earlier run did it. */
  private skipped = 0;
  private spent = 0;
  private since = 0;
  private reported = -Infinity;
  private activity = '';

  constructor(
    private readonly total: number,
    private readonly report: ((progress: Progress) => void) | undefined,
    private readonly now = (): number => performance.now(),
  ) {}

  /** The time since the last step, such as that of loading a model, does not count towards the pace. */
  begin(activity: string): void {
    this.activity = activity;
    this.since = this.now();
    this.advance(0);
  }

  skip(amount: number): void {
    this.done += amount;
    this.skipped += amount;
  }

  advance(amount: number): void {
    const now = this.now();
    this.done += amount;
    this.spent += now - this.since;
    this.since = now;
    if (now - this.reported < REPORT_EVERY_MS) return;
    this.reported = now;
    const { activity, done, skipped, spent, total } = this;
    const isKnown = spent >= ESTIMATE_AFTER_MS && done > skipped;
    const left = isKnown ? `, about ${duration((spent * (total - done)) / (done - skipped))} left` : '';
    this.report?.({ message: activity + left, done, total });
  }
}

function duration(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 90) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
