// The decoder's two graphs. The plain one has no hook point that a query can use, so it pays nothing for them.
import { layerHookPoint } from '../../decoding/activations';
import { buildDecoder } from '../graph/blocks';
import { DecoderBuilder } from '../graph/decoder-builder';
import type { ForwardPass, KVStore } from '../kv-cache/kv-store';
import type { ModelSource } from '../source';
import { availableMemory, weightBytes } from './memory';
import { openSession, type Feeds, type Outputs, type SessionOptions } from './session';

export interface DecoderSessions {
  /** Without `outputs`, gives `captured` and what the KV store appends. The caller waits for one pass before the next. */
  run(pass: ForwardPass, feeds: Feeds, outputs?: readonly string[]): Promise<Outputs>;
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
    run: async (pass, feeds, outputs) => (await sessionFor(pass)).run(pass, feeds, outputs),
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
  // The lens may be asked later for any layer of a cached token, so all are kept.
  const capture = Array.from({ length: architecture.blocks.length + 1 }, (_, layer) => layerHookPoint(layer));
  const builder = new DecoderBuilder(source, { capture, edits, isHooked }, (graph, buffer) =>
    store.read(graph, buffer),
  );
  buildDecoder(builder, architecture);
  const { graph, feeders, exposed } = builder;
  const onDevice = store.write(graph, builder.buffers);
  const always = graph.outputNames;
  for (const [name, value] of exposed) graph.output(name, value);
  const session = await openSession(graph, options, onDevice);
  return {
    run(pass, feeds, outputs = always) {
      for (const [name, feeder] of feeders) feeds[name] = feeder(pass);
      return session.run(feeds, outputs);
    },
    release: () => session.release(),
  };
}
