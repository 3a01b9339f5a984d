/**
 * Runs an action once for a burst of requests, a set time after the first. If the action returns a promise, that
 * time starts only once it has settled, so a slow receiver gets fewer calls rather than a backlog.
 */
export class Throttle {
  private timer?: NodeJS.Timeout;
  private unsettled?: PromiseLike<unknown>;
  private wanted = false;

  constructor(
    private readonly milliseconds: number | (() => number),
    private readonly action: () => PromiseLike<unknown> | void,
  ) {}

  readonly request = (): void => {
    if (this.unsettled) this.wanted = true;
    else this.timer ??= setTimeout(() => this.runNow(), this.delay);
  };

  /** Does not wait for the time. `onAnswer` comes when this call has settled, or at once if an earlier one has not. */
  runWhenAnswered(onAnswer: () => void): void {
    if (this.unsettled) {
      this.wanted = true;
      return onAnswer();
    }
    this.runNow();
    void Promise.resolve(this.unsettled).then(onAnswer, onAnswer);
  }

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

  private get delay(): number {
    return typeof this.milliseconds === 'number' ? this.milliseconds : this.milliseconds();
  }
}
