import { z } from 'zod';
import { InputError } from '../../common/errors';
import type { Weights } from '../checkpoint/weights';
import { projection } from '../families/architecture';
import { layerCountSchema, parseConfig, positive, size, unimplemented } from '../families/config';
import { Graph, type Value } from '../graph/builder';
import { publishedMatrices } from '../graph/matrices';

const configSchema = z.object({
  vocab_size: size.default(50265),
  hidden_size: size.default(768),
  intermediate_size: size.default(3072),
  num_hidden_layers: layerCountSchema.default(12),
  num_attention_heads: size.default(12),
  max_position_embeddings: size.default(512),
  type_vocab_size: size.default(2),
  pad_token_id: z.int().nonnegative().default(1),
  layer_norm_eps: positive.default(1e-12),
  hidden_act: z.string().default('gelu'),
  position_embedding_type: z.string().default('absolute'),
});

export type RobertaConfig = z.infer<typeof configSchema>;

export function describeRoberta(json: unknown): RobertaConfig {
  const { model_type: type } = parseConfig(z.object({ model_type: z.string().optional() }), json);
  if (type !== 'roberta') {
    const fault = `The encoder's model_type is ${JSON.stringify(type ?? null)}`;
    throw new InputError(`${fault}. BERTScore needs a RoBERTa, such as FacebookAI/roberta-base.`);
  }
  const config = parseConfig(configSchema, json);
  if (config.hidden_act !== 'gelu') throw unimplemented('hidden_act', config.hidden_act);
  if (config.position_embedding_type !== 'absolute') {
    throw unimplemented('position_embedding_type', config.position_embedding_type);
  }
  return config;
}

/** From one text's `ids` and `positions` to `states`: its tokens after this many blocks, at unit length. */
export function robertaGraph(config: RobertaConfig, weights: Weights, layers: number): Graph {
  const { hidden_size: width, intermediate_size: inner, num_attention_heads: heads } = config;
  const graph = new Graph();
  const matrices = publishedMatrices(weights);
  const root = weights.lookUp('roberta.embeddings.word_embeddings.weight') ? 'roberta.' : '';
  const stored = (name: string, ...shape: number[]): Value => graph.stored(weights.find(root + name, shape));
  const dense = (input: Value, name: string, inputs = width, outputs = width): Value =>
    matrices.project(graph, input, projection(root + name, inputs, outputs, true));
  const addAndNorm = (a: Value, b: Value, name: string): Value =>
    graph.op(
      'LayerNormalization',
      [
        graph.op('Add', [a, b]),
        stored(`${name}.LayerNorm.weight`, width),
        stored(`${name}.LayerNorm.bias`, width),
      ],
      { axis: -1, epsilon: { float: config.layer_norm_eps } },
    );
  const embed = (table: string, rows: number, indices: Value): Value =>
    graph.op('Gather', [stored(`embeddings.${table}_embeddings.weight`, rows, width), indices]);

  const [ids, positions] = ['ids', 'positions'].map((name) => graph.input(name, 'int32', ['tokens']));
  const segment = embed('token_type', config.type_vocab_size, graph.integers(0));
  let state = addAndNorm(
    graph.op('Add', [embed('word', config.vocab_size, ids), segment]),
    embed('position', config.max_position_embeddings, positions),
    'embeddings',
  );
  for (let layer = 0; layer < layers; layer++) {
    const block = `encoder.layer.${layer}`;
    const parts = ['query', 'key', 'value'].map((part) =>
      graph.reshape(dense(state, `${block}.attention.self.${part}`), 1, -1, width),
    );
    const mixed = graph.reshape(
      graph.op('com.microsoft.MultiHeadAttention', parts, { num_heads: heads }),
      -1,
      width,
    );
    state = addAndNorm(state, dense(mixed, `${block}.attention.output.dense`), `${block}.attention.output`);
    const hidden = graph.op('Gelu', [dense(state, `${block}.intermediate.dense`, width, inner)]);
    state = addAndNorm(state, dense(hidden, `${block}.output.dense`, inner), `${block}.output`);
  }
  graph.output('states', graph.op('Div', [state, graph.op('ReduceL2', [state, graph.integers(1)])]));
  return graph;
}
