/**
 * Maps the items, `concurrency` at a time, taking up the next as soon as one ends. A fault aborts the others. It
 * rejects only when all have ended, so that no work outlives the model that it runs on.
 */
export async function mapConcurrent<Item, Result>(
  items: readonly Item[],
  concurrency: number,
  outer: AbortSignal | undefined,
  work: (item: Item, signal: AbortSignal) => Promise<Result>,
): Promise<Result[]> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  const { signal } = controller;
  const stop = (): void => controller.abort(outer?.reason);
  const results = new Array<Result>(items.length);
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < items.length && !signal.aborted) {
      const at = next++;
      results[at] = await work(items[at], signal);
    }
  };
  outer?.addEventListener('abort', stop);
  await Promise.all(
    Array.from({ length: concurrency }, () => worker().catch((error: unknown) => controller.abort(error))),
  );
  outer?.removeEventListener('abort', stop);
  signal.throwIfAborted();
  return results;
}
