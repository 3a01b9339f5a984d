// Which comes first on a device that cannot do both at once: a text, or the layers of its tokens.
import type { LanguageModel } from '../decoding/language-model';
import type { LoadedModel } from './loaded-model';

/** What decides when the lens is paid for. Tests give their own. */
export interface LensPacing {
  /** Whether measuring every layer with each token leaves the text about as fast. */
  isCheap(open: LoadedModel): boolean;
  /** In milliseconds. */
  now(): number;
}

/** Fewer multiplications than this take a CPU less time than the rest of a step's fixed costs. */
const CHEAP_PRODUCTS = 1e7;
/** Of the time in which a text is written, the share that layers may take unasked. */
const LENS_SHARE = 0.05;
/** Until a batch has been timed, a token's layers are taken to cost as much as writing this many tokens. */
const ASSUMED_COST = 2;
/** One command is often several jobs in a row, and a batch that began between two would hold up the second. */
const NEXT_JOB_MS = 30;

/** An estimate and not a timing, so that the same command always rounds in the same way. */
export const DEFAULT_PACING: LensPacing = {
  isCheap: ({ info, model, runner }) =>
    info.device !== 'cpu' || (model.layers - 1) * model.vocabularySize * runner.hidden < CHEAP_PRODUCTS,
  now: () => performance.now(),
};

/** Knows whether any job of the engine has more urgent work than layers, and lends those the gaps between its steps. */
export class TextFirst {
  private holds = 0;
  private hurries = 0;
  private readonly steps = new Set<Promise<unknown>>();
  private gap?: Promise<unknown>;
  private readonly followers = new Set<() => void>();
  /** Since the first token of the texts that are being written. */
  private account?: { since: number; tokens: number; inGaps: number; unasked: number; lastCost?: number };

  constructor(readonly pacing: LensPacing = DEFAULT_PACING) {}

  get isBusy(): boolean {
    return this.holds > 0 && this.hurries === 0;
  }

  /** Calls back whenever layers may have gained or lost their turn, until the function that it returns is called. */
  follow(follower: () => void): () => void {
    this.followers.add(follower);
    return () => void this.followers.delete(follower);
  }

  /** Layers wait until the function that this returns is called. With `linger`, they wait a moment longer. */
  hold(): (options?: { linger: boolean }) => void {
    let isHeld = true;
    const release = (): void => {
      if (--this.holds === 0) this.account = undefined;
      this.notify();
    };
    this.holds++;
    this.notify();
    return (options) => {
      if (!isHeld) return;
      isHeld = false;
      if (options?.linger && this.followers.size > 0) setTimeout(release, NEXT_JOB_MS);
      else release();
    };
  }

  /** For a job that waits for the others to end, and so for their layers. */
  async hurry(waiting: Promise<void>): Promise<void> {
    this.hurries++;
    this.notify();
    await waiting.finally(() => this.hurries--);
  }

  /** The model for writing a text. Its steps share no product with a batch of layers, which would change their rounding. */
  paced(model: LanguageModel): LanguageModel {
    return {
      ...model,
      predict: async (query, signal) => {
        if (this.steps.size === 0) this.notify();
        while (this.gap) await this.gap;
        const step = model.predict(query, signal);
        this.steps.add(step);
        try {
          return await step;
        } finally {
          this.steps.delete(step);
        }
      },
    };
  }

  countToken(): void {
    (this.account ??= { since: this.pacing.now(), tokens: 0, inGaps: 0, unasked: 0 }).tokens++;
  }

  /** Whether the layers of this many tokens can be measured now, within their share of the time. */
  hasTimeFor(tokens: number): boolean {
    if (!this.account || this.gap || this.steps.size > 0) return false;
    const { since, tokens: written, inGaps, unasked, lastCost } = this.account;
    const writing = this.pacing.now() - since - inGaps;
    const cost = lastCost ?? (ASSUMED_COST * tokens * writing) / written;
    return unasked + cost < LENS_SHARE * writing;
  }

  /** Runs a batch between two steps. One that the user asked for is not taken from the layers' share. */
  async inGap(batch: () => Promise<void>, { asked }: { asked: boolean }): Promise<void> {
    while (this.gap) await this.gap;
    const done = Promise.allSettled(this.steps).then(async () => {
      const started = this.pacing.now();
      await batch();
      const cost = this.pacing.now() - started;
      if (!this.account) return;
      this.account.inGaps += cost;
      if (!asked) Object.assign(this.account, { unasked: this.account.unasked + cost, lastCost: cost });
    });
    this.gap = Promise.allSettled([done]).then(() => (this.gap = undefined));
    await this.gap;
    await done;
  }

  private notify(): void {
    for (const follower of this.followers) follower();
  }
}
