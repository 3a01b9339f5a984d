import type { Throttle } from './throttle';

// In milliseconds.
const SHORTEST_REST = 25;
const LONGEST_REST = 1500;

/**
 * Paces what a stream of tokens changes in the window: the panels, the generated document, its tints and the status
 * bar. They are updated together, so that they share their frames. After each round the window rests for a multiple
 * of the time that it took to answer, so a slow window gets fewer and larger updates.
 */
export class Pacer {
  private readonly due = new Set<Throttle>();
  private isRunning = false;

  constructor(private readonly restFactor: () => number) {}

  request(update: Throttle): void {
    this.due.add(update);
    if (!this.isRunning) void this.run();
  }

  private async run(): Promise<void> {
    this.isRunning = true;
    await sleep(SHORTEST_REST);
    while (this.due.size > 0) {
      const updates = [...this.due];
      this.due.clear();
      const start = Date.now();
      // Outside this loop, so that an update which throws is reported and stops no other.
      const answers = updates.map(
        (update) => new Promise<void>((resolve) => setImmediate(() => update.runWhenAnswered(resolve))),
      );
      await Promise.race([Promise.all(answers), sleep(LONGEST_REST)]);
      await sleep(Math.min(LONGEST_REST, Math.max(SHORTEST_REST, (Date.now() - start) * this.restFactor())));
    }
    this.isRunning = false;
  }
}

function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
