import type { LanguageModel, Query } from '../decoding/language-model';
import { adaptParts } from './adapt/parts';
import { openBody } from './body';
import { checkToken } from './embedding';
import { openHead } from './head';
import { usableContext } from './memory';
import type { Placement } from './runtime/session';
import { Scheduler } from './scheduler';
import type { Source } from './source';

/** A model's sessions on one device. */
export interface Network extends LanguageModel {
  /** The length of a residual state. */
  readonly hidden: number;
  /** Empties the cache, once the queries under way are answered. The same queries then round the same way. */
  forget(): Promise<void>;
  /** Waits for the queries that are under way. */
  dispose(): Promise<void>;
}

export async function openNetwork(source: Source, placement: Placement): Promise<Network> {
  const { architecture } = source;
  const { vocabularySize, blocks } = architecture;
  const context = usableContext(architecture);
  // The head first: laying out its matrix briefly takes twice its size, best spent while little else is loaded.
  const plainHead = await openHead(source, placement);
  const plainBody = await openBody(source, placement).catch(async (error: unknown) => {
    await plainHead.dispose();
    throw error;
  });
  const { body, head } = adaptParts(source, { body: plainBody, head: plainHead }, placement);
  // What a pass read counts only if the files are still the same after it.
  const checked = <Result>(pass: Promise<Result>): Promise<Result> =>
    pass.finally(() => source.guard.check());
  const scheduler = new Scheduler(
    { ...body, advance: (entries) => checked(body.advance(entries)) },
    { ...head, read: (questions) => checked(head.read(questions)) },
  );
  let disposal: Promise<void> | undefined;

  /** So that one bad query does not fail the others in its pass. */
  function check({ prefix, views }: Query): void {
    if (disposal) throw new Error('The model has been unloaded.');
    if (prefix.position >= context) throw new RangeError(`The model reads at most ${context} tokens.`);
    checkToken(prefix.token, vocabularySize);
    for (const { layer, target } of views) {
      if (layer !== 0 && !blocks[layer - 1]) throw new RangeError(`The model has no layer ${layer}.`);
      if (target !== undefined) checkToken(target, vocabularySize);
    }
  }

  async function release(): Promise<void> {
    await scheduler.idle();
    await Promise.all([body.dispose(), head.dispose()]);
  }

  return {
    layers: blocks.length,
    hidden: architecture.hidden,
    vocabularySize,
    context,
    tiedHead: architecture.head.tied,
    finalNorm: (state) => head.finalNorm(state),
    async predict(query, signal) {
      check(query);
      return scheduler.predict(query, signal);
    },
    forget: () => scheduler.idle().then(() => body.tree.clear()),
    dispose: () => (disposal ??= release()),
  };
}
