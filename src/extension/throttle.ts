/** Runs an action once for a burst of requests, a fixed time after the first. */
export class Throttle {
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly milliseconds: number,
    private readonly action: () => void,
  ) {}

  readonly request = (): void => {
    this.timer ??= setTimeout(() => this.runNow(), this.milliseconds);
  };

  runNow(): void {
    this.dispose();
    this.action();
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
