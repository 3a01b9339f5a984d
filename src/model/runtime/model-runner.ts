import type { ModelParts } from '../../decoding/activations';
import type { LanguageModel, Query } from '../../decoding/language-model';
import { withTunedLens } from '../adapters/tuned-lens';
import type { ModelSource } from '../source';
import { openDecoder } from './decoder';
import { checkToken } from './embedding';
import { openLMHead } from './lm-head';
import { openMatMul, type MatMul } from './matmul';
import { usableContext } from './memory';
import { modelPartsOf } from './model-parts';
import { Scheduler } from './scheduler';
import type { SessionOptions } from './session';
import type { StateEdit } from './state-edit';

/** A model's decoder and LM head on one device. */
export interface ModelRunner extends LanguageModel {
  /** The length of a residual state. */
  readonly hidden: number;
  readonly source: ModelSource;
  readonly parts: ModelParts;
  /** The same model with these edits. It shares forward passes with this one, and never a cached token. */
  withEdits(edits: readonly StateEdit[]): LanguageModel;
  /** Matrix products on the model's device, opened on first use. */
  matmul(): Promise<MatMul>;
  /** Empties the KV cache, once the queries under way are answered. The same queries then round the same way. */
  clearCache(): Promise<void>;
  /** Waits for the queries that are under way. */
  dispose(): Promise<void>;
}

export async function openModelRunner(
  source: ModelSource,
  sessionOptions: SessionOptions,
): Promise<ModelRunner> {
  const { architecture } = source;
  const { vocabularySize, blocks } = architecture;
  const context = usableContext(architecture);
  // The head first: laying out its matrix briefly takes twice its size, best spent while little else is loaded.
  const plainHead = await openLMHead(source, sessionOptions);
  const decoder = await openDecoder(source, sessionOptions).catch(async (error: unknown) => {
    await plainHead.dispose();
    throw error;
  });
  let opened: Promise<MatMul> | undefined;
  const matmul = (): Promise<MatMul> => (opened ??= openMatMul({ ...sessionOptions, profile: undefined }));
  const head = withTunedLens(plainHead, matmul);
  // What a pass read counts only if the files are still the same after it.
  const checked = <Result>(pass: Promise<Result>): Promise<Result> =>
    pass.finally(() => source.guard.check());
  const scheduler = new Scheduler(
    {
      ...decoder,
      forward: (nodes) => checked(decoder.forward(nodes)),
      probe: (node, probe) => checked(decoder.probe(node, probe)),
    },
    { ...head, read: (headInputs) => checked(head.read(headInputs)) },
  );
  let disposal: Promise<void> | undefined;

  /** So that one bad query does not fail the others in its pass. */
  function check({ prefix, lensRequests }: Query): void {
    if (disposal) throw new Error('The model has been unloaded.');
    if (prefix.position >= context) throw new RangeError(`The model reads at most ${context} tokens.`);
    checkToken(prefix.token, vocabularySize);
    for (const { layer, target } of lensRequests) {
      if (layer !== 0 && !blocks[layer - 1]) throw new RangeError(`The model has no layer ${layer}.`);
      if (target !== undefined) checkToken(target, vocabularySize);
    }
  }

  async function release(): Promise<void> {
    await scheduler.idle();
    await Promise.all([decoder.dispose(), head.dispose(), opened?.then((own) => own.dispose())]);
  }

  const withEdits = (edits: readonly StateEdit[]): LanguageModel => ({
    layers: blocks.length,
    vocabularySize,
    context,
    tiedHead: architecture.head.tied,
    finalNorm: (state) => head.finalNorm(state),
    async predict(query, signal) {
      check(query);
      return scheduler.predict(query, signal, edits);
    },
  });
  return {
    ...withEdits([]),
    hidden: architecture.hidden,
    source,
    parts: modelPartsOf(source),
    withEdits,
    matmul,
    clearCache: () => scheduler.idle().then(() => decoder.prefixCache.clear()),
    dispose: () => (disposal ??= release()),
  };
}
