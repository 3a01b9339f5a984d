import type { ProgressOptions } from '../../common/progress';
import type { Tokenizer } from '../../decoding/tokenizer';
import { resolveCheckpoint } from '../checkpoint/resolve';
import { Graph } from '../graph/builder';
import { openSession, threadsFor, type Feed, type Feeds } from '../runtime/session';
import { loadTokenizer } from '../tokenizer/load';
import { describeRoberta, robertaGraph, type RobertaConfig } from './roberta';

export const DEFAULT_ENCODER = 'FacebookAI/roberta-base';

/** By depth, the layer that BERTScore's authors chose for distilroberta-base, roberta-base and roberta-large. */
const BEST_LAYER: Record<number, number> = { 6: 5, 12: 10, 24: 17 };

/** Downloads it if it must. It runs on the CPU at fp32. */
export async function openEncoder(
  id = DEFAULT_ENCODER,
  { hubToken }: { hubToken?: string } = {},
  callbacks: ProgressOptions = {},
): Promise<Encoder> {
  const checkpoint = await resolveCheckpoint(id, { hubToken, checkConfig: describeRoberta }, callbacks);
  const { reader, revision } = checkpoint;
  callbacks.progress?.({ message: `Loading ${id}` });
  const tokenizer = await loadTokenizer(checkpoint);
  const config = describeRoberta(await reader.readConfig());
  const layer = BEST_LAYER[config.num_hidden_layers] ?? config.num_hidden_layers;
  const { weights } = await reader.openWeights();
  let graph: Graph;
  try {
    graph = robertaGraph(config, weights, layer);
  } finally {
    weights.close();
  }
  const encoder = await openSession(graph, { provider: 'cpu', threads: threadsFor(Infinity) });
  const matcher = await openSession(cosineGraph(), { provider: 'cpu', threads: 1 });
  const feedOf = ({ states, tokens }: Encoded): Feed => ({
    data: states,
    dims: [tokens, config.hidden_size],
  });
  return {
    id,
    revision,
    layer,
    async encode(text) {
      const { feeds, ...size } = inputsOf(text, tokenizer, config);
      return { states: (await encoder.run(feeds)).states.data as Float32Array, ...size };
    },
    similarities: async (a, b) =>
      (await matcher.run({ a: feedOf(a), b: feedOf(b) })).cosines.data as Float32Array,
    dispose: async () => void (await Promise.all([encoder.release(), matcher.release()])),
  };
}

function cosineGraph(): Graph {
  const graph = new Graph();
  const sides = ['a', 'b'].map((name) => graph.input(name, 'float32', [name + 'Tokens', 'width']));
  graph.output('cosines', graph.op('Gemm', sides, { transB: 1 }));
  return graph;
}

/** As in bert-score, the text is trimmed and then given a space, so that its first word is spelt like any other. */
function inputsOf(
  text: string,
  tokenizer: Tokenizer,
  { max_position_embeddings: room, pad_token_id: padding }: RobertaConfig,
): { feeds: Feeds; tokens: number; cut: boolean } {
  const all = tokenizer.encode(text.trim() && ` ${text.trim()}`).map(({ id }) => id);
  // RoBERTa counts positions from after the padding token's id, and padding takes none.
  const most = room - padding - 1;
  const ids = Int32Array.from(all.length > most ? [...all.slice(0, most - 1), all.at(-1)!] : all);
  let position = padding;
  const positions = ids.map((id) => (id === padding ? padding : ++position));
  const dims = [ids.length];
  return {
    feeds: { ids: { data: ids, dims }, positions: { data: positions, dims } },
    tokens: ids.length,
    cut: all.length > most,
  };
}

export interface Encoded {
  /** [tokens, width], each row of unit length. The first and last tokens are <s> and </s>. */
  states: Float32Array;
  tokens: number;
  /** Whether the text was longer than the encoder reads. */
  cut: boolean;
}

/** A bidirectional model that gives a state for each token of a text. */
export interface Encoder {
  readonly id: string;
  readonly revision: string;
  /** The layer whose states it gives. */
  readonly layer: number;
  encode(text: string): Promise<Encoded>;
  /** The cosine of every pair of tokens, as [first.tokens, second.tokens]. */
  similarities(first: Encoded, second: Encoded): Promise<Float32Array>;
  dispose(): Promise<void>;
}
