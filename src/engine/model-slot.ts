/** Something costly to load, of which one is kept at a time. */
export interface Unloadable {
  dispose(): Promise<void> | void;
}

interface Held<Value> {
  key: string;
  value: Value;
  /** One for each piece of work that is using the value. None rejects. */
  uses: Set<Promise<unknown>>;
}

/**
 * Keeps one value loaded. Work on the same value runs side by side. Work on another waits for that to end,
 * and whatever comes later waits behind it, so that nothing is disposed in use and nothing starves.
 */
export class ModelSlot<Value extends Unloadable> {
  private held?: Held<Value>;
  private queue: Promise<unknown> = Promise.resolve();

  /** `onWait` is given each wait for the work on a value to end. */
  constructor(private readonly onWait = (waiting: Promise<void>): Promise<void> => waiting) {}

  get current(): Value | undefined {
    return this.held?.value;
  }

  async use<Result>(
    { key, load, signal }: { key: string; load: () => Promise<Value>; signal?: AbortSignal },
    work: (value: Value) => Promise<Result>,
  ): Promise<Result> {
    const { result } = await this.inTurn(signal, async () => {
      if (this.held?.key !== key) await this.vacate(signal);
      const { value, uses } = (this.held ??= { key, value: await load(), uses: new Set() });
      signal?.throwIfAborted();
      const result = work(value);
      const use: Promise<unknown> = Promise.allSettled([result]).then(() => uses.delete(use));
      uses.add(use);
      // Wrapped, so that the turn ends when the work starts.
      return { result };
    });
    return result;
  }

  /** Disposes the value, if it is `unwanted`, once the work on it has ended. */
  clear(signal?: AbortSignal, unwanted: (value: Value) => boolean = () => true): Promise<void> {
    return this.inTurn(signal, async () => {
      if (this.held && unwanted(this.held.value)) await this.vacate(signal);
    });
  }

  private async vacate(signal?: AbortSignal): Promise<void> {
    const { held } = this;
    if (!held) return;
    await this.onWait(unlessAborted(Promise.all(held.uses), signal));
    this.held = undefined;
    await held.value.dispose();
  }

  private inTurn<Result>(signal: AbortSignal | undefined, step: () => Promise<Result>): Promise<Result> {
    const turn = unlessAborted(this.queue, signal).then(step);
    this.queue = Promise.allSettled([this.queue, turn]).then(() => undefined);
    return turn;
  }
}

function unlessAborted(waiting: Promise<unknown>, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => reject(signal?.reason as Error);
    signal?.addEventListener('abort', abort);
    void waiting.then(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    });
  });
}
