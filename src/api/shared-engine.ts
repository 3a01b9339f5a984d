// The engine for calls that have no loaded model. A loop of such calls must not start a process for each.
import { LibraryEngine } from './engine';

const IDLE_MS = 5000;

interface Shared {
  engine: LibraryEngine;
  calls: number;
  timer?: NodeJS.Timeout;
}

/** By working directory and environment, which a process takes from its parent only when it starts. */
const engines = new Map<string, Shared>();

/** Runs the work on an engine that other calls may be using, and that ends when it has been idle for a while. */
export async function withSharedEngine<Result>(
  work: (engine: LibraryEngine) => Promise<Result>,
): Promise<Result> {
  const key = JSON.stringify([process.cwd(), process.env]);
  const shared = engines.get(key) ?? { engine: new LibraryEngine(), calls: 0 };
  engines.set(key, shared);
  clearTimeout(shared.timer);
  shared.calls++;
  try {
    return await work(shared.engine);
  } finally {
    const close = (): void => {
      engines.delete(key);
      void shared.engine.close();
    };
    if (--shared.calls === 0) shared.timer = setTimeout(close, IDLE_MS).unref();
  }
}
