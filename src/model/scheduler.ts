import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Prediction, Query } from '../decoding/language-model';
import type { Body } from './body';
import type { Entry } from './cache/tree';
import type { Head } from './head';

interface Request {
  query: Query;
  signal?: AbortSignal;
  resolve(prediction: Prediction): void;
  reject(reason: unknown): void;
}

type Started = Request & { entry: Entry };

/** Gathers the queries of one turn of the event loop into shared passes, one model call at a time. */
export class Scheduler {
  private waiting: Request[] = [];
  private working?: Promise<void>;

  constructor(
    private readonly body: Body,
    private readonly head: Head,
  ) {}

  predict(query: Query, signal?: AbortSignal): Promise<Prediction> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ query, signal, resolve, reject });
      this.working ??= this.work();
    });
  }

  async idle(): Promise<void> {
    await this.working;
  }

  private async work(): Promise<void> {
    // The callers that one round answers all ask again before the next turn, and so stay together.
    for (await nextTurn(); this.waiting.length > 0; await nextTurn()) {
      const round = this.waiting;
      this.waiting = [];
      await this.answer(round).catch((error: unknown) => round.forEach((request) => request.reject(error)));
      this.body.tree.tidy();
    }
    this.working = undefined;
  }

  private async answer(round: readonly Request[]): Promise<void> {
    const { body, head } = this;
    let open = round.map((request) => ({ ...request, entry: body.tree.entryOf(request.query.prefix) }));
    do open = withoutAborted(open);
    while (await body.advance(open.map(({ entry }) => entry)));

    for (; open.length > 0; open = withoutAborted(open)) {
      const batch = open.splice(0, this.batchSize(open));
      const readings = await head.read(
        batch.map(({ query, entry }) => ({ ...query, states: entry.states! })),
      );
      batch.forEach((request, index) =>
        request.resolve({ states: request.entry.states!, readings: readings[index] }),
      );
    }
  }

  /** How many of the requests go into the next product. A few rows left over would cost a whole call. */
  private batchSize(requests: readonly Request[]): number {
    const total = requests.reduce((sum, { query }) => sum + query.views.length, 0);
    const share = total / Math.ceil(total / this.head.rowsPerCall);
    let rows = 0;
    const last = requests.findIndex(({ query }) => (rows += query.views.length) >= share);
    return last < 0 ? requests.length : last + 1;
  }
}

function withoutAborted(requests: readonly Started[]): Started[] {
  for (const request of requests) if (request.signal?.aborted) request.reject(request.signal.reason);
  return requests.filter(({ signal }) => !signal?.aborted);
}
