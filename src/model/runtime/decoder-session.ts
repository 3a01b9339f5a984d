// The decoder's two graphs. The plain one has no hook point that a query can use, so it pays nothing for them.
import { buildDecoder } from '../graph/blocks';
import { DecoderBuilder } from '../graph/decoder-builder';
import type { ProbePoint } from '../graph/hook-points';
import { addProbedOutput, type ProbedValues } from '../graph/probed-output';
import type { ForwardPass, KVStore } from '../kv-cache/kv-store';
import type { ModelSource } from '../source';
import { capturedPoints } from './captured';
import { availableMemory, weightBytes } from './memory';
import { openSession, type Feeds, type Outputs, type SessionOptions } from './session';

/** The caller waits for one pass before it starts the next. */
export interface DecoderSessions {
  /** Gives `captured`, and what the KV store appends. */
  run(pass: ForwardPass, feeds: Feeds): Promise<Outputs>;
  probe(pass: ForwardPass, feeds: Feeds, wanted: readonly ProbePoint[]): Promise<ProbedValues>;
  release(): Promise<void>;
}

/** A GPU's free memory is unknown, so only weights of less than this are held there twice. */
const SMALL_ON_GPU = 1e9;
/** Loading takes more memory than the loaded weights do. */
const LOADING_FACTOR = 2;

/**
 * The hooked graph opens when a pass first needs it. It has its own copy of the weights, so where there is no room
 * for two, it takes the plain graph's place and runs its passes too. Both use one KV store.
 */
export async function openDecoderSessions(
  source: ModelSource,
  store: KVStore,
  options: SessionOptions,
): Promise<DecoderSessions> {
  const open = (isHooked: boolean): Promise<DecoderSessions> => openGraph(source, store, options, isHooked);
  let plain: DecoderSessions | undefined = await open(false);
  let hooked: DecoderSessions | undefined;

  async function sessionFor({ probe, rows }: ForwardPass): Promise<DecoderSessions> {
    if (!probe && rows.every(({ activationEdits }) => activationEdits.length === 0))
      return plain ?? hooked ?? (plain = await open(false));
    if (hooked) return hooked;
    const bytes = weightBytes(source.architecture, source.precision);
    if (options.provider === 'cpu' ? LOADING_FACTOR * bytes < availableMemory() : bytes < SMALL_ON_GPU)
      return (hooked = await open(true));
    // WebGPU drops its buffers, and so the KV cache, with its last session. The LM head's stays open meanwhile.
    await plain?.release();
    plain = undefined;
    return (hooked = await open(true));
  }

  return {
    run: async (pass, feeds) => (await sessionFor(pass)).run(pass, feeds),
    probe: async (pass, feeds, wanted) => (await sessionFor(pass)).probe(pass, feeds, wanted),
    release: async () => void (await Promise.all([plain?.release(), hooked?.release()])),
  };
}

async function openGraph(
  source: ModelSource,
  store: KVStore,
  options: SessionOptions,
  isHooked: boolean,
): Promise<DecoderSessions> {
  const { architecture, edits } = source;
  const hooks = { capture: capturedPoints(architecture), edits, isHooked };
  const builder = new DecoderBuilder(source, hooks, store, options.provider);
  buildDecoder(builder, architecture);
  const { graph, feeders, exposed } = builder;
  const onDevice = store.write(graph, builder.buffers);
  const probed = isHooked ? addProbedOutput(graph, exposed) : undefined;
  const session = await openSession(graph, options, onDevice);
  const run = (pass: ForwardPass, feeds: Feeds, wanted: readonly ProbePoint[] = []): Promise<Outputs> => {
    for (const [name, feeder] of feeders) feeds[name] = feeder(pass);
    return session.run(Object.assign(feeds, probed?.feeds(pass, wanted)));
  };
  return {
    run,
    async probe(pass, feeds, wanted) {
      const outputs = await run(pass, feeds, wanted);
      for (const name of onDevice) outputs[name].dispose();
      return probed!.read(pass, wanted, outputs);
    },
    release: () => session.release(),
  };
}
