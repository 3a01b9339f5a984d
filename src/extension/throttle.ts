/**
 * Runs an action once for a burst of requests, a fixed time after the first. If the action returns a promise, that
 * time starts only once it has settled, so a slow receiver gets fewer calls rather than a backlog.
 */
export class Throttle {
  private timer?: NodeJS.Timeout;
  private unsettled?: PromiseLike<unknown>;
  private wanted = false;

  constructor(
    private readonly milliseconds: number,
    private readonly action: () => PromiseLike<unknown> | void,
  ) {}

  readonly request = (): void => {
    if (this.unsettled) this.wanted = true;
    else this.timer ??= setTimeout(() => this.runNow(), this.milliseconds);
  };

  /** Waits neither for the time nor for the action before. */
  runNow(): void {
    this.dispose();
    const result = this.action();
    if (!result) return;
    this.unsettled = result;
    const resume = (): void => {
      if (this.unsettled !== result) return;
      this.unsettled = undefined;
      if (this.wanted) this.request();
    };
    result.then(resume, resume);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.timer = this.unsettled = undefined;
    this.wanted = false;
  }
}
