import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { InferenceSession } from 'onnxruntime-node';
import { Runner } from '../../src/engine/runner';
import { safetensorsHeader } from '../../src/model/checkpoint/safetensors';
import { copyFamily } from '../support/checkpoint';
import { attempt, choose, generation, redecoding, TINY } from '../support/jobs';
import { leaksOf } from '../support/memory';

function startRunner(t) {
  const runner = new Runner();
  t.after(() => runner.run('unloadModel', null));
  return runner;
}

async function generate(runner, request) {
  const { trace, error } = await attempt(runner, 'generate', generation({ maxTokens: 2, ...request }));
  assert.ifError(error);
  return trace;
}

/** The texts repeat every ten rounds, so that the KV cache, which has a limit of its own, does not grow. */
async function generateAndRedecode(runner, round: number) {
  const base = await generate(runner, { prompt: `${round % 10};`.repeat(30) });
  const { error } = await attempt(runner, 'redecode', redecoding(base, [30, 31], ['sample']), { base });
  assert.ifError(error);
}

/** Its head takes 41 MB. From 32 MB up, glibc gives a freed block back at once, so RSS follows it closely. */
function writeLargeModel(t): string {
  const [hidden, vocabulary] = [64, 160_000];
  const folder = copyFamily(t, 'llama', {
    ...{ hidden_size: hidden, intermediate_size: hidden, head_dim: hidden, vocab_size: vocabulary },
    ...{ num_attention_heads: 1, num_key_value_heads: 1, attention_bias: false, mlp_bias: false },
    num_hidden_layers: 1,
  });
  const tensor = (name: string, ...shape: number[]) => {
    const values = new Float32Array(shape.reduce((a, b) => a * b)).fill(0.01);
    return { name: `${name}.weight`, dtype: 'F32' as const, shape, data: new Uint8Array(values.buffer) };
  };
  const matrices = [...[...'qkvo'].map((name) => `self_attn.${name}`), 'mlp.gate', 'mlp.up', 'mlp.down'];
  const norms = ['layers.0.input_layernorm', 'layers.0.post_attention_layernorm', 'norm'];
  const tensors = [
    ...matrices.map((name) => tensor(`layers.0.${name}_proj`, hidden, hidden)),
    ...norms.map((name) => tensor(name, hidden)),
    tensor('embed_tokens', vocabulary, hidden),
  ];
  const parts = [safetensorsHeader(tensors), ...tensors.map(({ data }) => data)];
  writeFileSync(join(folder, 'model.safetensors'), Buffer.concat(parts));
  return folder;
}

/** Runs the test with one method of the runtime's sessions replaced. */
function plant(t, method: 'run' | 'release', replacement) {
  const original = InferenceSession.prototype[method];
  InferenceSession.prototype[method] = function (...args) {
    return replacement(() => original.apply(this, args));
  };
  t.after(() => (InferenceSession.prototype[method] = original));
}

test('generating and re-decoding', async (t) => {
  const runner = startRunner(t);
  const work = (round) => generateAndRedecode(runner, round);

  await t.test('200 runs in a row leave nothing behind', async () => {
    // The traces of these runs come to over 10 MB.
    assert.deepEqual(await leaksOf(work, { warmUp: 30, rounds: 100 }), {});
  });

  await t.test('the check finds output tensors that are kept, which the heap does not show', async (t) => {
    const kept = [];
    plant(t, 'run', async (run) => {
      kept.push(await run());
      return kept.at(-1);
    });
    assert.deepEqual(Object.keys(await leaksOf(work, { warmUp: 0, rounds: 20 })), ['arrayBuffers']);
  });
});

test('loading and unloading', async (t) => {
  const runner = startRunner(t);
  const large = choose(writeLargeModel(t));
  // Each way in which a model goes: for another one, as a job's second model, and on request.
  const work = async () => {
    await generate(runner, { model: large });
    await generate(runner, { strategy: `contrastive-decoding:amateur=${TINY.id}` });
    await runner.run('unloadModel', null);
  };

  await t.test('leaves nothing behind', async () => {
    assert.deepEqual(await leaksOf(work, { warmUp: 1, rounds: 3 }), {});
  });

  await t.test('the check finds sessions that are never released, and their native memory', async (t) => {
    const unreleased = [];
    plant(t, 'release', async (release) => void unreleased.push(release));
    t.after(() => Promise.all(unreleased.map((release) => release())));
    assert.deepEqual(Object.keys(await leaksOf(work, { warmUp: 0, rounds: 3 })), ['rss', 'sessions']);
  });
});
