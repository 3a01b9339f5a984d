import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Probed } from '../../decoding/activations';
import type { Prediction, Query } from '../../decoding/language-model';
import type { CacheNode } from '../kv-cache/prefix-cache';
import type { Decoder } from './decoder';
import type { LMHead } from './lm-head';
import type { StateEdit } from './state-edit';

interface Request {
  query: Query;
  edits: readonly StateEdit[];
  signal?: AbortSignal;
  resolve(prediction: Prediction): void;
  reject(reason: unknown): void;
}

type Started = Request & { node: CacheNode; probed?: Probed };

/** Gathers the queries of one turn of the event loop into shared passes, one model call at a time. */
export class Scheduler {
  private waiting: Request[] = [];
  private working?: Promise<void>;

  constructor(
    private readonly decoder: Decoder,
    private readonly head: LMHead,
  ) {}

  predict(query: Query, signal?: AbortSignal, edits: readonly StateEdit[] = []): Promise<Prediction> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ query, edits, signal, resolve, reject });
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
      this.decoder.prefixCache.evict();
    }
    this.working = undefined;
  }

  private async answer(round: readonly Request[]): Promise<void> {
    const { decoder, head } = this;
    let open: Started[] = round.map((request) => ({
      ...request,
      node: decoder.prefixCache.nodeOf(request.query.prefix, request.edits, request.query.edits),
    }));
    do open = withoutAborted(open);
    while (await decoder.forward(open.map(({ node }) => node)));

    for (const request of open) {
      const { node, query, signal } = request;
      if (query.probe && !signal?.aborted) request.probed = await decoder.probe(node, query.probe);
    }

    for (open = withoutAborted(open); open.length > 0; open = withoutAborted(open)) {
      const batch = open.splice(0, this.batchSize(open));
      const lensOutputs = await head.read(
        batch.map(({ query, node }) => ({ ...query, states: node.states! })),
      );
      for (const [index, request] of batch.entries()) {
        const { states, routing } = request.node;
        request.resolve({ ...request.probed, states: states!, routing, lensOutputs: lensOutputs[index] });
      }
    }
  }

  /** How many of the requests go into the next product. A few rows left over would cost a whole call. */
  private batchSize(requests: readonly Request[]): number {
    const total = requests.reduce((sum, { query }) => sum + query.lensRequests.length, 0);
    const share = total / Math.ceil(total / this.head.rowsPerCall);
    let rows = 0;
    const last = requests.findIndex(({ query }) => (rows += query.lensRequests.length) >= share);
    return last < 0 ? requests.length : last + 1;
  }
}

function withoutAborted(requests: readonly Started[]): Started[] {
  for (const request of requests) if (request.signal?.aborted) request.reject(request.signal.reason);
  return requests.filter(({ signal }) => !signal?.aborted);
}
