import { join } from 'node:path';
import type { Tokenizer } from '../../decoding/tokenizer';
import type { LoadHooks } from '../checkpoint';
import { Graph } from '../graph/builder';
import { findContents } from '../hub/contents';
import { listFolder } from '../hub/folder';
import { resolveCheckpoint } from '../resolve';
import { openSession, threadsFor, type Feed, type Feeds } from '../runtime/session';
import { loadTokenizer } from '../tokenizer/load';
import { Weights } from '../weights/weights';
import type { Encoded, Encoder } from './encoder';
import { describeRoberta, robertaGraph, type RobertaConfig } from './roberta';

export const DEFAULT_ENCODER = 'FacebookAI/roberta-base';

/** By depth, the layer that BERTScore's authors chose for distilroberta-base, roberta-base and roberta-large. */
const BEST_LAYER: Record<number, number> = { 6: 5, 12: 10, 24: 17 };

/** Downloads it if it must. It runs on the CPU at fp32. */
export async function openEncoder(
  id = DEFAULT_ENCODER,
  { hubToken }: { hubToken?: string } = {},
  hooks: LoadHooks = {},
): Promise<Encoder> {
  const checkpoint = await resolveCheckpoint(id, { hubToken, checkConfig: describeRoberta }, hooks);
  const { folder, revision } = checkpoint;
  hooks.progress?.({ message: `Loading ${id}` });
  const tokenizer = await loadTokenizer(checkpoint);
  const contents = await findContents(await listFolder(id, folder));
  const config = describeRoberta(contents.config);
  const layer = BEST_LAYER[config.num_hidden_layers] ?? config.num_hidden_layers;
  const weights = await Weights.open(
    id,
    contents.weightFiles.map((name) => join(folder, name)),
  );
  let graph: Graph;
  try {
    graph = robertaGraph(config, weights, layer);
  } finally {
    weights.close();
  }
  const body = await openSession(graph, { provider: 'cpu', threads: threadsFor(Infinity) });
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
      return { states: (await body.run(feeds)).states.data as Float32Array, ...size };
    },
    similarities: async (a, b) =>
      (await matcher.run({ a: feedOf(a), b: feedOf(b) })).cosines.data as Float32Array,
    dispose: async () => void (await Promise.all([body.release(), matcher.release()])),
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
